// Reads the machine's apt sources, to find the mirror that it would use for a suite.

export interface Mirror {
  uri: string;
  suite: string;
  components: string[];
  /** How the mirror is trusted, as deb822 fields. They are copied to Brig's private list. */
  trust: Record<string, string>;
}

const TRUST_FIELDS = [
  'signed-by',
  'trusted',
  'allow-insecure',
  'allow-weak',
  'check-valid-until',
  'valid-until-min',
  'valid-until-max',
  'check-date',
  'date-max-future',
  'inrelease-path',
];
/** The oldest first. */
export const DEBIAN_RELEASES: readonly string[] = ['bullseye', 'bookworm', 'trixie', 'forky', 'duke'];
const DEBIAN_ALIASES = ['oldoldstable', 'oldstable', 'stable', 'testing', 'unstable', 'sid'];

/** Lines such as `deb [signed-by=FILE] URI SUITE COMPONENT...`. */
export function parseOneLineSources(text: string): Mirror[] {
  return text.split('\n').flatMap((line) => {
    const [, options = '', rest = ''] = /^\s*deb(?:-src)?\s+(?:\[([^\]]*)\])?([^#]*)/.exec(line) ?? [];
    const [uri, suite, ...components] = wordsOf(rest);
    const fields = new Map(wordsOf(options).map((option) => splitAt(option, '=')));
    return uri && suite ? [{ uri, suite, components, trust: trustIn(fields) }] : [];
  });
}

/** Paragraphs of `Field: value` lines, as in a .sources file. */
export function parseDeb822Sources(text: string): Mirror[] {
  return parseParagraphs(text).flatMap((fields) => {
    if (/^(no|false|off|disable|0)$/i.test(fields.get('enabled') ?? '')) return [];
    const [components, trust] = [wordsOf(fields.get('components')), trustIn(fields)];
    const suites = wordsOf(fields.get('suites'));
    return wordsOf(fields.get('uris')).flatMap((uri) => suites.map((suite) => ({ uri, suite, components, trust })));
  });
}

/** Debian's control format. Field names are put in lower case, and values keep their continuation lines. */
export function parseParagraphs(text: string): Map<string, string>[] {
  const paragraphs = text.replace(/^#.*\n?/gm, '').split(/\n[ \t\r]*\n/);
  const fieldsOf = (paragraph: string): [string, string][] =>
    paragraph.split(/\n(?![ \t])/).map((field) => splitAt(field, ':'));
  return paragraphs.filter((paragraph) => paragraph.trim()).map((paragraph) => new Map(fieldsOf(paragraph)));
}

function splitAt(text: string, separator: string): [name: string, value: string] {
  const [name = '', ...value] = text.split(separator);
  return [name.trim().toLowerCase(), value.join(separator).trim()];
}

export function wordsOf(text: string = ''): string[] {
  return text.match(/\S+/g) ?? [];
}

function trustIn(fields: Map<string, string>): Record<string, string> {
  return Object.fromEntries([...fields].filter(([name]) => TRUST_FIELDS.includes(name)));
}

/**
 * The mirrors to ask for `suite`, or with no suite those of the machine's own release. A suite that is not listed, as
 * backports often is not, is asked of the mirrors that serve its release or the machine's. Vendors use Debian's suite
 * names too, and the list doesn't say which mirror is Debian's, so every mirror that could be Debian's is asked.
 */
export function chooseMirrors(all: Mirror[], suite: string | undefined, codename: string | undefined): Mirror[] {
  const releaseOf = (name: string): string => name.split(/[-/]/)[0] ?? '';
  const having = (...suites: (string | undefined)[]): Mirror[] => all.filter((mirror) => suites.includes(mirror.suite));
  const own = all.filter((mirror) => releaseOf(mirror.suite) === codename);
  const aliased = all.filter((mirror) => DEBIAN_ALIASES.includes(releaseOf(mirror.suite)));
  if (!suite) return merged(own.length + aliased.length > 0 ? [...own, ...aliased] : all);
  // Security updates have a mirror of their own.
  const ending = suite.endsWith('-security') ? '-security' : '';
  // On a system such as Ubuntu, a line for any one release of Debian names a mirror that has the others too.
  const foreign = DEBIAN_RELEASES.includes(codename ?? '') ? [] : DEBIAN_RELEASES;
  const releases = [releaseOf(suite), codename, ...DEBIAN_ALIASES, ...foreign];
  const candidates = [having(suite), having(...releases.map((release) => `${release}${ending}`))].flat();
  return merged(candidates.map((mirror) => ({ ...mirror, suite })));
}

/** apt warns of a mirror that is listed twice, as for `deb` and `deb-src`. */
function merged(mirrors: Mirror[]): Mirror[] {
  const byPlace = new Map<string, Mirror>();
  for (const mirror of mirrors.filter(({ uri }) => !uri.startsWith('cdrom:'))) {
    const place = `${mirror.uri.replace(/\/$/, '')} ${mirror.suite}`;
    const earlier = byPlace.get(place) ?? mirror;
    byPlace.set(place, { ...earlier, components: [...new Set([...earlier.components, ...mirror.components])] });
  }
  return [...byPlace.values()];
}

/** A .sources file for the mirrors' source packages, and with `binaries` their binary packages too. */
export function formatSources(mirrors: Mirror[], binaries: boolean = false): string {
  const types = binaries ? { Types: 'deb deb-src', Targets: 'Packages Sources' } : { Types: 'deb-src' };
  const paragraphOf = ({ uri, suite, components, trust }: Mirror): string =>
    Object.entries({ ...types, URIs: uri, Suites: suite, Components: components.join(' '), ...trust })
      .map(([name, value]) => (value ? `${name}:${value.includes('\n') ? '\n' : ''} ${value}\n` : ''))
      .join('');
  return mirrors.map(paragraphOf).join('\n');
}
