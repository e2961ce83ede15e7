// Reads XML property lists in one pass. A general XML parser builds a tree first, which takes five times the memory.
import { BrigError, type ErrorKind } from './errors.ts';
import { pastLimit, tooMany } from './json.ts';

export type PlistValue = string | number | boolean | PlistValue[] | { [key: string]: PlistValue };

/** Lower than for JSON, because a report is stored several levels down in an inventory. */
const MAX_DEPTH = 90;
/** Elements and character references. A key counts twice, since it takes more memory. */
const MAX_ITEMS = 1_000_000;

const TAG = /<(\/?)([A-Za-z_][\w.:-]*)(?:\s[^<>]*?)?(\/?)>/y;
const REFERENCE = /&(?:#x([\da-fA-F]{1,6});|#(\d{1,7});|(\w{1,9});)?/g;
const ENTITIES = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));

interface Tag {
  name: string;
  isEnd: boolean;
  isEmpty: boolean;
}

/** An XML property list. Dates stay ISO 8601 text, data stays Base64, and an integer past 2^53 stays its digits. */
export function parsePlist(xml: string, subject: string): PlistValue {
  // Apple's tools copy control characters from devices and logs into their output, though XML forbids them.
  return new PlistReader(xml.replace(/[^\P{Cc}\t\n\r]/gu, '\ufffd').replace(/\r\n?/g, '\n'), subject).document();
}

class PlistReader {
  readonly #xml: string;
  readonly #subject: string;
  #at = 0;
  #items = 0;
  /** The text before the tag that was read last. */
  #text = '';

  constructor(xml: string, subject: string) {
    this.#xml = xml;
    this.#subject = subject;
  }

  document(): PlistValue {
    const root = this.#nextTag();
    const top = root.name === 'plist' && !root.isEnd ? this.#nextChild(root) : undefined;
    if (!top) this.#fail('it has no <plist> with a value');
    const value = this.#value(top, 0);
    for (let more = this.#nextChild(root); more; more = this.#nextChild(root)) this.#value(more, 0);
    if (/<(?![!?])/.test(this.#xml.slice(this.#at))) this.#fail('there is more after </plist>');
    return value;
  }

  #value(tag: Tag, depth: number): PlistValue {
    if (depth > MAX_DEPTH) this.#fail('it is nested too deeply', 'LIMIT');
    if (tag.name === 'dict') return Object.fromEntries(this.#entries(tag, depth));
    if (tag.name === 'array') {
      const items: PlistValue[] = [];
      for (let item = this.#nextChild(tag); item; item = this.#nextChild(tag)) items.push(this.#value(item, depth + 1));
      return items;
    }
    const text = this.#textOf(tag);
    if (tag.name === 'string') return text;
    if (tag.name === 'true' || tag.name === 'false') return tag.name === 'true';
    if (tag.name === 'data' || tag.name === 'date') return text.replace(/\s+/g, '');
    if (tag.name === 'integer') return Number.isSafeInteger(Number(text)) ? Number(text) : text.trim();
    if (tag.name === 'real') return Number.isFinite(Number(text)) ? Number(text) : text.trim();
    return this.#fail(`<${tag.name}> stands where a value should`);
  }

  #entries(dictionary: Tag, depth: number): [string, PlistValue][] {
    const entries: [string, PlistValue][] = [];
    for (let key = this.#nextChild(dictionary); key; key = this.#nextChild(dictionary)) {
      const name = key.name === 'key' ? this.#textOf(key) : undefined;
      const value = name === undefined ? undefined : this.#nextChild(dictionary);
      if (name === undefined || !value) this.#fail('the keys and values of a <dict> do not pair up');
      this.#count();
      entries.push([name, this.#value(value, depth + 1)]);
    }
    return entries;
  }

  #textOf(tag: Tag): string {
    if (tag.isEmpty) return '';
    const child = this.#nextChild(tag);
    if (child) this.#fail(`<${child.name}> stands inside <${tag.name}>`);
    return this.#text;
  }

  /** The next element inside `parent`, or undefined at its end. */
  #nextChild(parent: Tag): Tag | undefined {
    if (parent.isEmpty) return undefined;
    const tag = this.#nextTag();
    if (tag.isEnd && tag.name !== parent.name) this.#fail(`<${parent.name}> is closed by </${tag.name}>`);
    return tag.isEnd ? undefined : tag;
  }

  #nextTag(): Tag {
    const xml = this.#xml;
    this.#text = '';
    for (;;) {
      this.#text += this.#unescape(this.#readUpTo('<'));
      const start = this.#at - 1;
      if (xml[this.#at] !== '/') this.#count();
      if (xml[this.#at] === '?') this.#readUpTo('?>');
      else if (xml.startsWith('![CDATA[', this.#at)) this.#text += this.#readUpTo(']]>').slice('![CDATA['.length);
      else if (xml.startsWith('!--', this.#at)) this.#readUpTo('-->');
      // A DOCTYPE, or a declaration inside one. Entities that it defines are never expanded.
      else if (xml[this.#at] === '!') this.#readUpTo('>');
      else {
        TAG.lastIndex = start;
        const [, end, name = '', empty] = TAG.exec(xml) ?? this.#fail('a tag is malformed or cut short');
        this.#at = TAG.lastIndex;
        return { name, isEnd: end === '/', isEmpty: empty === '/' };
      }
    }
  }

  /** Returns the text up to `mark`, and moves past the mark. */
  #readUpTo(mark: string): string {
    const end = this.#xml.indexOf(mark, this.#at);
    if (end < 0) this.#fail('it is cut short');
    const text = this.#xml.slice(this.#at, end);
    this.#at = end + mark.length;
    return text;
  }

  #unescape(text: string): string {
    if (!text.includes('&')) return text;
    for (let at = text.indexOf('&'); at >= 0; at = text.indexOf('&', at + 1)) this.#count();
    return text.replace(REFERENCE, (reference, hex?: string, decimal?: string, name: string = '') => {
      const code = hex ? Number.parseInt(hex, 16) : Number(decimal);
      if (code > 0 && code <= 0x10ffff) return String.fromCodePoint(code);
      return ENTITIES.get(name) ?? this.#fail(`${reference} is not a character reference`);
    });
  }

  #count(): void {
    if (++this.#items > MAX_ITEMS) throw pastLimit(this.#subject, tooMany(MAX_ITEMS, 'elements and references'));
  }

  #fail(cause: string, kind: ErrorKind = 'SYNTAX'): never {
    const hint = 'Check that this is the right file, and that it is whole.';
    throw new BrigError(kind, `${this.#subject}: not a valid property list: ${cause}`, hint);
  }
}
