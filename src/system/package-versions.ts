// Orders package versions as dpkg and rpm do. This also runs in the browser, so it imports nothing from Node.

/** Negative when `a` is the older, as `dpkg --compare-versions` orders them. */
export function compareDebianVersions(a: string, b: string): number {
  const [left, right] = [splitVersion(a), splitVersion(b)];
  return left.reduce((order, part, index) => order || comparePart(part, right[index] ?? ''), 0);
}

/** The epoch, upstream's version, and Debian's revision or rpm's release. */
export function splitVersion(version: string): [epoch: string, upstream: string, revision: string] {
  const [, epoch = '0', upstream = '', revision = ''] = /^(?:(\d+):)?(.*?)(?:-([^-]*))?$/s.exec(version) ?? [];
  return [epoch, upstream, revision];
}

function comparePart(a: string, b: string): number {
  const [left = [], right = []] = [a, b].map((part) => [...part.matchAll(/(\D*)(\d*)/g)]);
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const [, leftText = '', leftNumber = ''] = left[index] ?? [];
    const [, rightText = '', rightNumber = ''] = right[index] ?? [];
    const order = compareText(leftText, rightText) || Number(BigInt(leftNumber) - BigInt(rightNumber));
    if (order !== 0) return order;
  }
  return 0;
}

/** A tilde sorts first, then the end of the text, then letters, then everything else. */
function compareText(a: string, b: string): number {
  const weight = (character: string = ''): number =>
    character === '~' ? -1 : (character.codePointAt(0) ?? 0) + (/[^a-z]/i.test(character) ? 256 : 0);
  for (let index = 0; index < Math.max(a.length, b.length); index++) {
    if (a[index] !== b[index]) return weight(a[index]) - weight(b[index]);
  }
  return 0;
}

/** Negative when `a` is the older, as rpm orders `[EPOCH:]VERSION[-RELEASE]`. */
export function compareRpmVersions(a: string, b: string): number {
  const [left, right] = [splitVersion(a), splitVersion(b)];
  return left.reduce((order, part, index) => order || compareRpmPart(part, right[index] ?? ''), 0);
}

/** Punctuation only separates. A tilde sorts first, then the end of the text, a caret, letters, and numbers. */
function compareRpmPart(a: string, b: string): number {
  const [left = [], right = []] = [a, b].map((part): string[] => part.match(/~|\^|\d+|[A-Za-z]+/g) ?? []);
  const rank = (segment: string): number => [/^~/, /^$/, /^\^/, /^\D/, /^\d/].findIndex((kind) => kind.test(segment));
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const [one, other] = [left[index] ?? '', right[index] ?? ''];
    if (rank(one) !== rank(other)) return rank(one) - rank(other);
    const order = /^\d/.test(one) ? Number(BigInt(one) - BigInt(other)) : Number(one > other) - Number(one < other);
    if (order !== 0) return order;
  }
  return 0;
}
