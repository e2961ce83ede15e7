// Finds places in JSON text, for error messages. The compiled executable's JSON.parse reports no position.

export interface JsonFault {
  offset: number;
  cause: string;
}

type JsonPath = readonly PropertyKey[];

const SPACE = /[ \t\n\r]*/y;
const LITERAL = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
const PLAIN_CHARACTERS = /[ !#-[\]-\uffff]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/y;

/** Reads through the text and builds nothing. It throws a JsonFault. The caller must have limited the depth. */
class Walker {
  readonly #text: string;
  readonly #wanted: JsonPath;
  #at = 0;
  /** Where the wanted value starts, or else the nearest value around it. */
  found = 0;

  constructor(text: string, wanted: JsonPath) {
    this.#text = text;
    this.#wanted = wanted;
  }

  document(): void {
    this.#value(0);
    this.#skip(SPACE);
    if (this.#at < this.#text.length) this.#fail('the end of the file');
  }

  /** `matched` is the length of this value's path if that path leads to the wanted one, and otherwise -1. */
  #value(matched: number): void {
    this.#skip(SPACE);
    if (matched >= 0) this.found = this.#at;
    const wanted = matched >= 0 && matched < this.#wanted.length ? String(this.#wanted[matched]) : undefined;
    if (this.#take('{')) {
      this.#members('}', () => {
        this.#skip(SPACE);
        const start = this.#at;
        if (!this.#take('"')) this.#fail('a key in double quotes');
        this.#restOfString();
        const isWanted = wanted !== undefined && JSON.parse(this.#text.slice(start, this.#at)) === wanted;
        if (!this.#take(':')) this.#fail('":"');
        this.#value(isWanted ? matched + 1 : -1);
      });
    } else if (this.#take('['))
      this.#members(']', (index) => this.#value(wanted !== undefined && `${index}` === wanted ? matched + 1 : -1));
    else if (this.#take('"')) this.#restOfString();
    else if (!this.#skip(LITERAL)) this.#fail('a value');
  }

  #members(closing: string, member: (index: number) => void): void {
    if (this.#take(closing)) return;
    let index = 0;
    do member(index++);
    while (this.#take(','));
    if (!this.#take(closing)) this.#fail(`"," or "${closing}"`);
  }

  #restOfString(): void {
    do this.#skip(PLAIN_CHARACTERS);
    while (this.#skip(ESCAPE));
    if (this.#text[this.#at] !== '"') this.#fail(this.#text[this.#at] === '\\' ? 'a valid escape' : 'a closing quote');
    this.#at++;
  }

  #take(character: string): boolean {
    if (this.#text.charCodeAt(this.#at) <= 32) this.#skip(SPACE);
    if (this.#text[this.#at] !== character) return false;
    this.#at++;
    return true;
  }

  #skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.#at;
    if (!pattern.test(this.#text)) return false;
    this.#at = pattern.lastIndex;
    return true;
  }

  #fail(expected: string): never {
    const cause = this.#at < this.#text.length ? `expected ${expected}` : 'it is cut short';
    throw { offset: this.#at, cause } satisfies JsonFault;
  }
}

/** The first mistake in text that JSON.parse has refused. */
export function findJsonFault(text: string): JsonFault {
  try {
    new Walker(text, []).document();
  } catch (fault) {
    if (fault instanceof Error) throw fault;
    return fault as JsonFault;
  }
  return { offset: 0, cause: 'it cannot be parsed' };
}

/** The line of the value at `path` in text that parseJson has accepted. For a missing key, the line of its object. */
export function lineOfJsonPath(text: string, path: JsonPath): number {
  const walker = new Walker(text, path);
  walker.document();
  return positionOf(text, walker.found).line;
}

/** Both count from 1. */
export function positionOf(text: string, offset: number): { line: number; column: number } {
  let [line, start] = [1, 0];
  for (let end = text.indexOf('\n'); end >= 0 && end < offset; end = text.indexOf('\n', start)) {
    line++;
    start = end + 1;
  }
  return { line, column: offset - start + 1 };
}
