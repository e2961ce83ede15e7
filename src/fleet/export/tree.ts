// An inventory as XML nodes: a key is an element, and a list repeats its key's element. These nodes have only as much
// of the DOM as the XPath engine uses. A general DOM is a hundred times slower at putting matches in order.
import { cleanName, NAME_ATTRIBUTE, stepFor } from './names.ts';

export const NodeType = { element: 1, attribute: 2, text: 3, document: 9 } as const;
const Position = { preceding: 2, following: 4 } as const;

class Attributes extends Array<XmlNode> {
  item(index: number): XmlNode | undefined {
    return this[index];
  }
}

const NO_ATTRIBUTES = new Attributes();
let nodesMade = 0;

export class XmlNode {
  readonly namespaceURI = null;
  readonly localName: string;
  readonly ownerDocument: XmlNode | null;
  readonly ownerElement: XmlNode | null = null;
  readonly parentNode: XmlNode | null = null;
  previousSibling: XmlNode | null = null;
  nextSibling: XmlNode | null = null;
  firstChild: XmlNode | null = null;
  lastChild: XmlNode | null = null;
  attributes = NO_ATTRIBUTES;
  /** For an entry of a list, its place from 1. */
  position: number | undefined;
  /** The element names that came from `cleanName`. Another child may have the same name without cleaning. */
  cleanedNames: Set<string> | undefined;
  /** Nodes are made in document order. */
  private readonly order = nodesMade++;

  /** `data` is the part of the inventory that the node stands for. */
  constructor(
    readonly nodeType: number,
    readonly nodeName: string,
    readonly data: unknown,
    parent?: XmlNode,
  ) {
    this.localName = nodeType === NodeType.element || nodeType === NodeType.attribute ? nodeName : '';
    this.ownerDocument = parent?.ownerDocument ?? parent ?? null;
    if (!parent) return;
    if (nodeType === NodeType.attribute) {
      this.ownerElement = parent;
      parent.attributes = new Attributes(...parent.attributes, this);
      return;
    }
    this.parentNode = parent;
    this.previousSibling = parent.lastChild;
    if (parent.lastChild) parent.lastChild.nextSibling = this;
    parent.firstChild ??= this;
    parent.lastChild = this;
  }

  get nodeValue(): string | null {
    return this.nodeType === NodeType.text || this.nodeType === NodeType.attribute ? String(this.data) : null;
  }

  get value(): string | null {
    return this.nodeValue;
  }

  compareDocumentPosition(other: XmlNode): number {
    return other.order < this.order ? Position.preceding : Position.following;
  }

  *childElements(): Generator<XmlNode> {
    for (let child = this.firstChild; child; child = child.nextSibling) {
      if (child.nodeType === NodeType.element) yield child;
    }
  }
}

export interface Tree {
  root: XmlNode;
  /** Each key that the tree holds, and its element's name. */
  names: Map<string, string>;
}

export function treeOf(rootName: string, data: unknown): Tree {
  const names = new Map<string, string>();
  const addElement = (parent: XmlNode, key: string, value: unknown): XmlNode => {
    const name = names.get(key) ?? cleanName(key);
    names.set(key, name);
    const element = new XmlNode(NodeType.element, name, value, parent);
    if (name !== key) {
      new XmlNode(NodeType.attribute, NAME_ATTRIBUTE, key, element);
      parent.cleanedNames = (parent.cleanedNames ?? new Set<string>()).add(name);
    }
    if (Array.isArray(value)) addKey(element, 'item', value);
    else if (isBranch(value)) for (const [childKey, child] of Object.entries(value)) addKey(element, childKey, child);
    else if ((value ?? '') !== '') new XmlNode(NodeType.text, '#text', value, element);
    return element;
  };
  const addKey = (parent: XmlNode, key: string, value: unknown): void => {
    if (!Array.isArray(value)) addElement(parent, key, value);
    else for (const [index, entry] of value.entries()) addElement(parent, key, entry).position = index + 1;
  };
  return { root: addElement(new XmlNode(NodeType.document, '#document', data), rootName, data), names };
}

function isBranch(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

/** An expression that selects just this node, with the original names. */
export function pathOf(node: XmlNode): string {
  const parent = node.parentNode ?? node.ownerElement;
  if (!parent) return '/';
  const above = parent.nodeType === NodeType.document ? '' : pathOf(parent);
  if (node.nodeType === NodeType.text) return `${above}/text()`;
  if (node.nodeType === NodeType.attribute) return `${above}/@${node.nodeName}`;
  return `${above}/${stepTo(node)}${node.position ? `[${node.position}]` : ''}`;
}

function stepTo({ nodeName, attributes, parentNode }: XmlNode): string {
  const original = attributes[0]?.nodeValue ?? undefined;
  if (original === undefined) {
    return parentNode?.cleanedNames?.has(nodeName) ? `${nodeName}[not(@${NAME_ATTRIBUTE})]` : nodeName;
  }
  const quote = ['"', "'"].find((mark) => !original.includes(mark));
  return quote ? quote + original + quote : stepFor(original);
}

/** The elements that hold a value. */
export function* leavesOf(node: XmlNode): Generator<XmlNode> {
  if (!isBranch(node.data)) yield node;
  for (const child of node.childElements()) yield* leavesOf(child);
}
