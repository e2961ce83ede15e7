import { readdirSync, realpathSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import * as z from 'zod';
import { errorMessage } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { readEnds } from '../../system/read-ends.ts';
import { readText } from '../../system/text.ts';
import { plural } from '../../system/units.ts';
import { SURICATA_LINK_TYPES } from '../../traces/link-types.ts';
import { quote } from '../quotation.ts';
import {
  ask,
  type Engine,
  type Evidence,
  findFile,
  type Installation,
  type Invocation,
  type Job,
  type Line,
  type LocateContext,
  type Output,
  versionBy,
} from './engine.ts';

/** -S takes one file, so the trial's are joined into this. */
const RULES = 'trial.rules';
const RULES_LIMIT = 400 * 2 ** 20;
/** The last statistics are the last event, and with those of each thread may be this long. */
const STATS_BYTES = 4 * 2 ** 20;

const statsSchema = z.object({
  stats: z.object({
    decoder: z.object({ pkts: z.number() }),
    detect: z
      .object({
        alert: z.number().default(0),
        engines: z.array(z.object({ rules_loaded: z.number(), rules_failed: z.number() })).default([]),
      })
      .optional(),
  }),
});

export const suricata: Engine = {
  name: 'suricata',
  programs: ['suricata'],
  lineMeaning: 'a rule file',
  linkTypes: SURICATA_LINK_TYPES,
  needsPackets: true,
  version: versionBy('-V'),
  defaults,
  locate,
  prepare,
  inspect,
};

interface Setup {
  /** What `--dump-config` prints. */
  settings: string;
  ruleFolders: string[];
}

async function readSetup({ path, env }: Installation): Promise<Setup> {
  const [settings, build] = await Promise.all([ask(path, ['--dump-config'], env), ask(path, ['--build-info'], env)]);
  const [configured, configFolder] = [
    /^default-rule-path = (.+)/m.exec(settings),
    /Configuration directory: +(.+)/.exec(build),
  ];
  const ruleFolders = [
    configured?.[1],
    configFolder?.[1] && join(configFolder[1], 'rules'),
    join(dirname(realpathSync(path)), '../share/suricata/rules'),
  ];
  return { settings, ruleFolders: ruleFolders.filter((folder) => folder !== undefined) };
}

/** The rule files of its configuration, if they are there; else the event rules that it came with. */
async function defaults(installation: Installation): ReturnType<Engine['defaults']> {
  const { settings, ruleFolders } = await readSetup(installation);
  const configured = [...settings.matchAll(/^rule-files\.\d+ = (.+)/gm)].map(([, name = '']) => name);
  const present = configured.filter((name) => findFile(name, ruleFolders));
  if (present.length > 0) return { base: [], trials: present };
  const names = ruleFolders.flatMap((folder) => (statOf(folder)?.isDirectory() ? readdirSync(folder) : []));
  // The rules for a protocol that is switched off don't load.
  const canLoad = (name: string): boolean =>
    !settings.includes(`\napp-layer.protocols.${name.replace('-events.rules', '')}.enabled = no\n`);
  return {
    base: [],
    trials: [...new Set(names)].filter((name) => name.endsWith('-events.rules') && canLoad(name)).sort(),
  };
}

async function locate(lines: string[], { installation, folders }: LocateContext): Promise<Line[]> {
  const { ruleFolders } = await readSetup(installation);
  return lines.map((line) => {
    const text = findFile(line, [...folders, ...ruleFolders]);
    const reason = text ? whyUnreadable(text) : 'no such rule file';
    return reason ? { text: text ?? line, problem: { reason, skip: false } } : { text: text ?? line };
  });
}

function whyUnreadable(path: string): string | undefined {
  try {
    readRules(path);
    return undefined;
  } catch (error) {
    return errorMessage(error).replace(`${path}: `, '');
  }
}

/** Each rule on one line, so that the line number in an error says which file it came from. */
function readRules(path: string): string[] {
  const lines = readText(path, RULES_LIMIT).split('\n');
  const joined = lines
    .filter((line) => !/^\s*(#|$)/.test(line))
    .join('\n')
    .replace(/\\[ \t]*\n/g, '');
  return joined === '' ? [] : joined.split('\n').map((rule) => rule.trim());
}

function prepare({ installation, loads, trace, folder }: Job): Invocation {
  const rules = [...new Set(loads)].flatMap(readRules);
  writeFileSync(join(folder, RULES), rules.map((rule) => `${rule}\n`).join(''));
  const files = ['-r', trace?.path ?? '', '-l', folder, '-S', join(folder, RULES)];
  const fixedFlags = ['-k', 'none', '--runmode', 'single', '--set', 'unix-command.enabled=false'];
  return { words: [installation.path, ...files, ...fixedFlags], cwd: folder, readsOutput: true };
}

function inspect(job: Job, { stdout, stderr }: Output): Evidence {
  const stats = lastStats(join(job.folder, 'eve.json'));
  // A configuration may log no statistics, and then there is still the notice that ends a run.
  const count = stats?.decoder.pkts ?? /\bread \d+ files?, (\d+) packets/.exec(stdout + stderr)?.[1];
  const packets = count === undefined ? 'missing' : Number(count);
  const [rules] = stats?.detect?.engines ?? [];
  const counters = { ...rules, ...(stats?.detect && { alerts: stats.detect.alert }) };
  return { packets, counters, ...checkRules(job, rules?.rules_loaded, stderr) };
}

function lastStats(path: string): z.infer<typeof statsSchema>['stats'] | undefined {
  const events = readEnds(path, 0, STATS_BYTES).split('\n');
  try {
    return statsSchema.parse(JSON.parse(events.findLast((event) => /"event_type": ?"stats"/.test(event)) ?? '')).stats;
  } catch {
    return undefined;
  }
}

/** Suricata skips a rule that it can't load, and exits 0. A trial with none of its own loaded measures nothing. */
function checkRules(
  { loads, adds }: Job,
  loaded: number | undefined,
  stderr: string,
): Pick<Evidence, 'error' | 'warnings'> {
  const failedLines = [...stderr.matchAll(/ from file .*trial\.rules at line (\d+)/g)].map(([, line]) => Number(line));
  if (failedLines.length === 0 && loaded !== 0) return {};
  const warnings: string[] = [];
  let [before, own, ownFailed] = [0, 0, 0];
  for (const path of new Set(loads)) {
    const { length } = readRules(path);
    const failed =
      loaded === 0 ? length : failedLines.filter((line) => line > before && line <= before + length).length;
    before += length;
    if (!adds.includes(path)) continue;
    [own, ownFailed] = [own + length, ownFailed + failed];
    if (failed > 0) warnings.push(`${basename(path)}: ${failed} of ${plural(length, 'rule')} did not load`);
  }
  const cause = stderr.split('\n').findLast((line) => /^E|error/i.test(line) && !line.includes(' from file '));
  if (own === 0 || ownFailed < own) return { warnings };
  return { error: `none of its rules loaded${cause ? `; ${quote('suricata', cause)}` : ''}` };
}
