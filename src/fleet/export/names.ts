// Keys of an inventory may hold any character, and XML names only a few.

/** Holds an element's original name, where that had to be cleaned. */
export const NAME_ATTRIBUTE = 'name';

/** Only letters that every edition of XML allows are kept, so that older parsers read the result too. */
export function cleanName(name: string): string {
  const cleaned = name.replace(/[^\w.\-À-ÖØ-öø-ÿ]/gu, '_');
  return /^[^\d.-]/.test(cleaned) ? cleaned : `_${cleaned}`;
}

/** An XPath step that selects the children with this original name. */
export function stepFor(name: string): string {
  const cleaned = cleanName(name);
  if (cleaned === name) return name;
  const literal = name.includes("'") ? `concat('${name.replaceAll("'", `', "'", '`)}', '')` : `'${name}'`;
  return `${cleaned}[@${NAME_ATTRIBUTE}=${literal}]`;
}

/**
 * Text that is always read as XPath, even if an inventory has such a key: punctuation, attributes, paths, literals and
 * node tests.
 */
const RESERVED = /^([^\p{L}\p{N}]*|[@/"'\s].*|(text|node)\(\))$/su;

/**
 * Turns the original names in an expression into steps. A name in quotes after a slash is always one, since XPath has
 * no other use for that. A bare one must be among `originals`. `isXPath` guards text such as the 1 of `cpus[1]`.
 */
export function translateNames(text: string, originals: Iterable<string>, isXPath: (text: string) => boolean): string {
  const mentioned = [...originals].filter((name) => text.includes(name) && !RESERVED.test(name));
  mentioned.sort((one, other) => other.length - one.length);
  let translated = '';
  for (let at = 0; at < text.length; ) {
    const [before, rest] = [text.slice(0, at), text.slice(at)];
    const mustBeStep = /(\/|::)\s*$/.test(before);
    const mayBeStep = mustBeStep || /(^|[\s[(|,=<>+])$/.test(before);
    const fits = (name: string): boolean =>
      rest.startsWith(name) &&
      /^($|[\s/[\])|,=!<>+*])/.test(rest.slice(name.length)) &&
      (mustBeStep || (isBalanced(name) && !isXPath(name)));
    const name = mayBeStep ? mentioned.find(fits) : undefined;
    const quoted = /^("[^"]*"|'[^']*')/.exec(rest)?.[0];
    const taken = name ?? quoted ?? rest.charAt(0);
    if (name) translated += stepFor(name);
    else translated += quoted && mustBeStep ? stepFor(quoted.slice(1, -1)) : taken;
    at += taken.length;
  }
  return translated;
}

/** Whether the name's brackets are balanced. A name such as `1]` would consume a bracket of the expression. */
function isBalanced(name: string): boolean {
  let depth = 0;
  for (const character of name) {
    if ('[('.includes(character)) depth++;
    else if ('])'.includes(character) && --depth < 0) return false;
  }
  return depth === 0;
}
