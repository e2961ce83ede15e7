// The suricata.yaml of a run: the user's configuration, changed so that Suricata writes only in the run's folder,
// deletes nothing and sends nothing. `--set` can't remove a key, so Brig writes a whole new file.
import { basename, resolve } from 'node:path';

/** As `suricata --dump-config` shows it: a list is a map with the keys 0, 1 and so on, and every value is text. */
export interface ConfigNode {
  value: string | null;
  children: Map<string, ConfigNode>;
}

export const STATS_FILE = 'brig-stats.json';
export const LOG_FILE = 'suricata.log';

/** These settings would change the user, the processors, the packets read, or files outside the run's folder. */
const REMOVED = [
  'include',
  'run-as',
  'pid-file',
  'daemon-directory',
  'default-log-dir',
  'default-data-dir',
  'pcap-file',
  'logging',
  'profiling',
  'unix-command',
  'multi-detect',
  'coredump',
  'threading.cpu-affinity',
  'security.landlock',
  'detect.profiling',
  'detect.sgh-mpm-caching-path',
];
/** Removing these settings changes the work that is measured, so the user is told. */
const REMOVED_WITH_WARNING = ['plugins', 'bpf-filter'];
/** Output modules that write to the system, or run the user's code. */
const REMOVED_OUTPUTS = ['syslog', 'lua', 'alert-prelude'];
const FILES_READ = /^(classification|reference-config|threshold|magic|reputation-categories)-file$|^default-.*-path$/;

/**
 * A key may hold spaces, and a value may have several lines. A key is printed after its parent, which tells keys from
 * values apart.
 */
export function parseDump(dump: string): ConfigNode {
  const root = leaf(null);
  let last: ConfigNode | undefined;
  for (const line of dump.replace(/\n$/, '').split('\n')) {
    const at = line.indexOf(' = ');
    const [key, value] = [line.slice(0, Math.max(at, 0)), line.slice(at + 3)];
    const isKey = key.includes('.') ? find(root, key.slice(0, key.lastIndexOf('.'))) : /^\S+$/.test(key);
    if (isKey) last = put(root, key, value === '(null)' ? null : value);
    else if (last?.value) last.value += `\n${line}`;
  }
  return root;
}

export function find(node: ConfigNode | undefined, path: string): ConfigNode | undefined {
  return path.split('.').reduce((parent, key) => parent?.children.get(key), node);
}

export function isEnabled(node: ConfigNode | undefined): boolean {
  return isTrue(find(node, 'enabled'));
}

export function isTrue(node: ConfigNode | undefined): boolean {
  return /^(yes|true|on|1)$/i.test(node?.value ?? '');
}

/** Changes `config` in place, and returns warnings. `locate` gives the absolute path of a file that Suricata reads. */
export function confine(config: ConfigNode, locate: (name: string) => string | undefined): string[] {
  const isSet = (key: string): boolean => Boolean(find(config, key)?.value || find(config, key)?.children.size);
  const dropped = REMOVED_WITH_WARNING.filter(isSet);
  for (const key of [...REMOVED, ...REMOVED_WITH_WARNING]) remove(config, key);
  for (const [key, node] of config.children) {
    if (FILES_READ.test(key) && node.value) node.value = locate(node.value) ?? resolve(node.value);
  }
  const kept: ConfigNode[] = [];
  for (const item of find(config, 'outputs')?.children.values() ?? []) {
    const [[name = '', output] = []] = item.children;
    if (!output || !isEnabled(output)) continue;
    if (REMOVED_OUTPUTS.includes(name)) dropped.push(`${name} output`);
    else kept.push(item);
    confineOutput(name, output, kept.length);
  }
  config.children.set('outputs', { value: null, children: new Map(kept.map((item, index) => [`${index}`, item])) });
  for (const [key, value] of Object.entries(fixedSettings(kept.length))) put(config, key, value);
  return dropped.map((what) => `Suricata's ${what} setting is left out of the runs, so its effect is not measured`);
}

/** The files, such as threshold.config, that a configuration from `confine` has Suricata read. */
export function filesOfConfig(config: ConfigNode): string[] {
  return [...config.children].flatMap(
    ([key, { value }]) => (FILES_READ.test(key) && key.endsWith('-file') && value) || [],
  );
}

function confineOutput(name: string, output: ConfigNode, place: number): void {
  const filename = find(output, 'filename')?.value ?? '';
  // `type` is the older name of eve-log's `filetype`.
  const typeKeys = ['filetype', ...(name === 'eve-log' ? ['type'] : [])];
  const isFile = typeKeys.every((key) => /^(regular|file|)$/.test(find(output, key)?.value ?? ''));
  for (const key of [...typeKeys, 'redis', 'dir', 'log-dir', 'certs-log-dir', 'sguil-base-dir', 'waldo']) {
    remove(output, key);
  }
  // Two outputs may have the same file name in different folders, so a changed name gets the output's number.
  if (!isFile || filename.includes('/')) put(output, 'filename', `${place}-${basename(filename) || name}`);
  if (name === 'pcap-log' && find(output, 'mode')?.value === 'sguil') put(output, 'mode', 'normal');
}

function fixedSettings(outputCount: number): Record<string, string> {
  const stats = `outputs.${outputCount}.eve-log`;
  return {
    'stats.enabled': 'yes',
    [`${stats}.enabled`]: 'yes',
    [`${stats}.filename`]: STATS_FILE,
    [`${stats}.types.0.stats.totals`]: 'yes',
    'logging.default-log-level': 'notice',
    'logging.outputs.0.console.enabled': 'yes',
    'logging.outputs.1.file.enabled': 'yes',
    'logging.outputs.1.file.level': 'info',
    'logging.outputs.1.file.filename': LOG_FILE,
    'unix-command.enabled': 'no',
    'coredump.max-dump': '0',
    'threading.set-cpu-affinity': 'no',
    'detect.sgh-mpm-caching': 'no',
    'datasets.rules.allow-absolute-filenames': 'no',
    // Where Suricata and the kernel have Landlock, Landlock also stops a Lua rule from writing outside the log folder.
    'security.landlock.enabled': 'yes',
    'security.landlock.directories.read.0': '/',
  };
}

export function formatYaml(config: ConfigNode): string {
  return `%YAML 1.1\n---\n${yamlLines(config).join('\n')}\n`;
}

function yamlLines({ children }: ConfigNode): string[] {
  const isList = [...children.keys()].every((key, index) => key === `${index}`);
  return [...children].flatMap(([key, child]) => {
    const lead = isList ? '-' : `${JSON.stringify(key)}:`;
    if (child.children.size === 0) return child.value === null ? lead : `${lead} ${JSON.stringify(child.value)}`;
    return [lead, ...yamlLines(child).map((line) => `  ${line}`)];
  });
}

export function put(root: ConfigNode, path: string, value: string | null): ConfigNode {
  let node = root;
  for (const key of path.split('.')) {
    const child = node.children.get(key) ?? leaf(null);
    node.children.set(key, child);
    node = child;
  }
  node.value = value;
  return node;
}

function remove(root: ConfigNode, path: string): void {
  const dot = path.lastIndexOf('.');
  (dot < 0 ? root : find(root, path.slice(0, dot)))?.children.delete(path.slice(dot + 1));
}

function leaf(value: string | null): ConfigNode {
  return { value, children: new Map() };
}
