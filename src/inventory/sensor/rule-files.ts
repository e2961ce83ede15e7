// The `rule_files` section: the files that the running engines were given, and those in the usual places.
import { dirname, resolve } from 'node:path';
import { PREFIX_STATE } from '../../system/locations.ts';
import { expandPattern } from '../config/paths.ts';
import type { Entry } from '../model.ts';
import { parseSnortRuleFiles, parseSuricataSettings } from '../parsers/engine-settings.ts';
import { isoTime, words } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { optionValues, pathFor, type RunningEngine, runningEngines } from './engines.ts';

type RuleFile = Entry<'rule_files'>;

const FILE_COUNT_LIMIT = 1000;
const HASH_LIMIT = 2 ** 29;

const under = (roots: string, patterns: string): string[] =>
  words(roots).flatMap((root) => words(patterns).map((pattern) => `${root}/${pattern}`));

const USUAL_PLACES = [
  ...under(
    '/etc /usr/local/etc /opt/homebrew/etc',
    'suricata/*.rules suricata/rules/*.rules snort/rules/*.rules zeek/site/*.sig',
  ),
  ...under('/var/lib /usr/local/var/lib /opt/homebrew/var/lib', 'suricata/rules/*.rules'),
  ...under('/opt/zeek /usr/local/zeek /usr/local /usr', 'share/zeek/site/*.sig'),
  '/usr/local/etc/rules/*.rules',
];

const IN_PREFIX = [
  ...words('*.rules */*.rules share/zeek/site/*.sig'),
  ...under('etc share var/lib', '*/*.rules */rules/*.rules'),
];
/** Other programs whose files end in `.rules`. */
const NOT_AN_ENGINE = /\/(?:udev|polkit-1|audit|ufw|iptables)\//;

export async function ruleFiles(probe: Probe, prefixes: string[]): Promise<RuleFile[]> {
  const found = new Map<string, RuleFile & { root: string }>();
  /** The engines that may be using any file. Zeek's scripts can load signatures from anywhere. */
  const unsure = new Set<string | undefined>();
  for (const running of await runningEngines(probe)) {
    const { engine, root } = running;
    const named = namedRules(probe.for('in_use'), running);
    if (!named || engine === 'zeek') unsure.add(engine).add(undefined);
    for (const pattern of named ?? [])
      for (const path of expandPattern(probe, root + pattern).map((each) => each.slice(root.length)))
        if (path !== '/dev/null') found.set(path, { path, engine, in_use: true, root });
  }
  const inUse = new Set([...found.keys()].map((path) => probe.quiet.stat(path)?.path));
  const inPrefixes = prefixes
    .map((prefix) => resolve(prefix))
    .filter((prefix) => probe.quiet.stat(`${prefix}/${PREFIX_STATE}`))
    .flatMap((prefix) => IN_PREFIX.flatMap((pattern) => expandPattern(probe.quiet, pattern, prefix)))
    .filter((path) => !NOT_AN_ENGINE.test(path));
  for (const path of [...USUAL_PLACES.flatMap((pattern) => expandPattern(probe, pattern)), ...inPrefixes]) {
    const status = probe.stat(path);
    if (status?.kind !== 'file' || inUse.has(status.path)) continue;
    const engine = /\/(suricata|snort|zeek)\/(?:[^/]+\/)?[^/]+$/.exec(path)?.[1];
    found.set(path, { path, engine, in_use: unsure.has(engine) ? undefined : false, root: '' });
  }
  if (found.size > FILE_COUNT_LIMIT) probe.report('ok', `has only the first ${FILE_COUNT_LIMIT} files`);
  const entries: RuleFile[] = [];
  for (const { root, ...file } of [...found.values()].slice(0, FILE_COUNT_LIMIT))
    entries.push({ ...file, ...(await measure(probe, root + file.path)) });
  return entries.sort((one, other) => (one.path < other.path ? -1 : 1));
}

async function measure(probe: Probe, path: string): Promise<Partial<RuleFile>> {
  const status = probe.for('sha256', 'size', 'modified_at', 'age').stat(path);
  if (status?.kind !== 'file') return { note: 'not found, or in a folder that could not be read' };
  const { size, modified } = status;
  const sha256 = size > HASH_LIMIT ? undefined : await probe.for('sha256').hash(path);
  return {
    sha256,
    size,
    modified_at: isoTime(modified),
    age: modified === undefined ? undefined : Math.max(Math.round(probe.time.getTime() / 1000 - modified), 0),
    note: sha256 ? undefined : size > HASH_LIMIT ? 'too large to hash' : 'could not be read',
  };
}

/** The paths and patterns of the rule files that an engine was given. Undefined if its settings can't be read. */
function namedRules(probe: Probe, running: RunningEngine): string[] | undefined {
  const given = (...options: string[]): string[] =>
    optionValues(running, ...options).flatMap((path) => pathFor(running, path) ?? []);
  const read = (path: string): string | undefined => probe.file(running.root + path);
  if (running.engine === 'zeek') return given('-s', '--rulefile');
  if (running.engine === 'snort') {
    const [settings] = given('-c');
    const text = settings ? read(settings) : '';
    const included = text === undefined ? undefined : parseSnortRuleFiles(text).filter((path) => !path.includes('$'));
    const folders = given('--rule-path').map((folder) => `${folder}/*.rules`);
    return included && [...included.map((path) => resolve(dirname(settings ?? '/'), path)), ...given('-R'), ...folders];
  }
  if (optionValues(running, '-S').length > 0) return given('-S').length > 0 ? given('-S') : undefined;
  const configured = suricataRules(running, read, given('--include'));
  return configured && [...configured, ...given('-s')];
}

function suricataRules(
  running: RunningEngine,
  read: (path: string) => string | undefined,
  includes: string[],
): string[] | undefined {
  const [stated] = optionValues(running, '-c');
  // The default path is compiled in: the etc folder beside the program's folder, or /etc for a system package.
  const defaults = [resolve('/', running.executable ?? '', '../../etc'), '/etc'].map(
    (etc) => `${etc}/suricata/suricata.yaml`,
  );
  const main = stated ? pathFor(running, stated) : defaults.find((path) => read(path) !== undefined);
  if (!main) return undefined;
  let [rulePath, files]: [string, string[]] = ['', []];
  const pending = new Set([main, ...includes]);
  for (const path of pending) {
    const text = read(path);
    if (text === undefined || pending.size > 100) return undefined;
    const settings = parseSuricataSettings(text);
    [rulePath, files] = [settings.rulePath ?? rulePath, settings.ruleFiles ?? files];
    for (const include of settings.includes) pending.add(resolve(dirname(main), include));
  }
  for (const setting of optionValues(running, '--set')) {
    const [, name, place, value = ''] = /^(default-rule-path|rule-files\.(\d{1,3})) *= *(.*)/.exec(setting) ?? [];
    if (place) files = files.toSpliced(Number(place), 1, value);
    else if (name) rulePath = value;
  }
  return files.flatMap(
    (file) => pathFor(running, file.startsWith('/') || !rulePath ? file : `${rulePath}/${file}`) ?? [],
  );
}
