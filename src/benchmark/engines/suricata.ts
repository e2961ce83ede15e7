import { readdirSync, realpathSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import * as z from 'zod';
import { BrigError, errorMessage } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { sha256, sha256File } from '../../system/hash.ts';
import { run } from '../../system/process.ts';
import { readEnds } from '../../system/read-ends.ts';
import { plural } from '../../system/units.ts';
import { SURICATA_LINK_TYPES } from '../../traces/link-types.ts';
import { quote } from '../quotation.ts';
import {
  ASK_TIMEOUT_MS,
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
  type Program,
  type Setup,
  versionBy,
} from './engine.ts';
import { withoutNetwork } from './namespaces.ts';
import { confine, filesOfConfig, find, formatYaml, LOG_FILE, parseDump, put, STATS_FILE } from './suricata-config.ts';
import { confineFile, confineRule, filesRead, readRules, withSetters } from './suricata-rules.ts';
import { accountOf, captureBuffer, surveyOptions, trafficCounters } from './suricata-traffic.ts';

/** -S takes only one file, so the trial's rule files are joined into this file. */
const RULES = 'trial.rules';
const CONFIG = 'suricata.yaml';
/** The last statistics are the last event, and may be this long. */
const STATS_BYTES = 2 ** 20;
const LOG_BYTES = 64 * 2 ** 20;
/** These variables would send Suricata's messages elsewhere, or hide those that Brig reads. */
const LOG_VARIABLES = ['SC_LOG_LEVEL', 'SC_LOG_FORMAT', 'SC_LOG_OP_IFACE', 'SC_LOG_FILE', 'SC_LOG_OP_FILTER'];

const ruleCounts = z.object({
  rules_loaded: z.number(),
  rules_failed: z.number(),
  rules_skipped: z.number().default(0),
});
const statsSchema = z.object({
  decoder: z.object({ pkts: z.number() }),
  detect: z.object({ alert: z.number().default(0), engines: z.array(ruleCounts).default([]) }).optional(),
});

export const suricata: Engine = {
  name: 'suricata',
  programs: ['suricata'],
  lineMeaning: 'a rule file',
  ownLine: /\.rules["']?$/,
  linkTypes: SURICATA_LINK_TYPES,
  needsPackets: true,
  takesConfig: true,
  hasWorkers: () => true,
  version: versionBy('-V'),
  setUp,
  defaults,
  locate,
  contentsOf(path, { setup }) {
    const rules = readRules(path);
    return { files: [path, ...filesRead(rules, setup.folders)], rules: rules.length };
  },
  prepare,
  inspect,
  traffic: {
    surveyOptions: ({ setup }) => surveyOptions(setup.config),
    captureBuffer: ({ setup }, trace) => captureBuffer(setup.config, trace),
    account: async ({ installation, loads, folder }) =>
      accountOf(installation.setup.config, [...new Set(loads)].flatMap(readRules), lastStats(folder, trafficCounters)),
  },
  rulesOf: ({ adds }) => [...new Set(adds)].flatMap(readRules),
};

async function setUp({ path, env: given }: Program, configFile: string | undefined): Promise<Setup> {
  const env = withoutLogVariables(given);
  const flags = configFile === undefined ? [] : ['-c', resolve(configFile)];
  const [dump, build, launchPrefix, online] = await Promise.all([
    run(path, [...flags, '--dump-config'], { env, timeoutMs: ASK_TIMEOUT_MS }),
    ask(path, ['--build-info'], env),
    withoutNetwork(),
    ask('getconf', ['_NPROCESSORS_ONLN'], env).catch(() => ''),
  ]);
  if (!dump.ok) {
    throw new BrigError(
      configFile === undefined ? 'MISSING' : 'USAGE',
      `${configFile ?? "Suricata's configuration"}: can't be read; ${quote('suricata', dump.stderr || dump.stdout)}`,
      'Fix it, or name a readable suricata.yaml with --engine-config.',
    );
  }
  const config = parseDump(dump.stdout);
  const configFolder =
    configFile === undefined ? /Configuration directory: +(.+)/.exec(build)?.[1] : dirname(resolve(configFile));
  const bases = ['.', ...(configFolder ? [configFolder] : [])];
  const locateAny = (name: string): string | undefined => bases.map((base) => resolve(base, name)).find(statOf);
  const state = /--localstatedir +(.+)/.exec(build)?.[1];
  const data = find(config, 'default-data-dir')?.value ?? (state && join(state, 'lib/suricata/data'));
  const warnings = confine(config, locateAny);
  const folders = [
    find(config, 'default-rule-path')?.value,
    configFolder && join(configFolder, 'rules'),
    /Configuration directory: +(.+)/.exec(build)?.[1]?.concat('/rules'),
    join(dirname(realpathSync(path)), '../share/suricata/rules'),
    data,
  ].flatMap((folder) => folder || []);
  const processors = Number(online) || availableParallelism();
  const hashes = await Promise.all(filesOfConfig(config).map((file) => sha256File(file).catch(() => '')));
  const configSha256 = sha256([formatYaml(config), ...hashes].join());
  return { launchPrefix, flags: [], folders, warnings, config, configSha256, processors };
}

function withoutLogVariables(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return { ...env, ...Object.fromEntries(LOG_VARIABLES.map((name) => [name, undefined])) };
}

/** The rule files that the configuration names, if they exist; else the event rules that ship with Suricata. */
async function defaults({ setup: { config, folders } }: Installation): ReturnType<Engine['defaults']> {
  const configured = [...(find(config, 'rule-files')?.children.values() ?? [])].flatMap(({ value }) => value ?? []);
  const present = configured.filter((name) => findFile(name, folders));
  if (present.length > 0) return { base: [], trials: present };
  const names = folders.flatMap((folder) => (statOf(folder)?.isDirectory() ? readdirSync(folder) : []));
  // The rules for a protocol that is switched off don't load.
  const canLoad = (name: string): boolean =>
    find(config, `app-layer.protocols.${name.replace('-events.rules', '')}.enabled`)?.value !== 'no';
  return {
    base: [],
    trials: [...new Set(names)].filter((name) => name.endsWith('-events.rules') && canLoad(name)).sort(),
  };
}

async function locate(lines: string[], { installation, folders }: LocateContext): Promise<Line[]> {
  return lines.map((line) => {
    const text = findFile(line, [...folders, ...installation.setup.folders]);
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

function prepare({ installation, loads, onlyRules, trace, folder, workers }: Job): Invocation {
  const { setup } = installation;
  const all = [...new Set(loads)].flatMap(readRules);
  // Each rule is on one line, so that the line number in an error says which file it came from.
  const lines = (onlyRules ? withSetters(onlyRules, all) : all).map((rule) => confineRule(rule, setup.folders, folder));
  writeFileSync(join(folder, RULES), lines.map((line) => `${line}\n`).join(''));
  const config = structuredClone(setup.config) ?? parseDump('');
  for (const [name, dataset] of find(config, 'datasets')?.children ?? []) {
    for (const [use, file] of ['defaults', 'limits', 'rules'].includes(name) ? [] : dataset.children) {
      if (file.value && /^(load|save|state)$/.test(use))
        file.value = confineFile(file.value, use, [...setup.folders, '.'], folder);
    }
  }
  // Reading a trace, Suricata starts as many workers as this ratio times the processors, rounded down.
  put(config, 'threading.detect-thread-ratio', `${(workers + 0.5) / (setup.processors ?? 1)}`);
  writeFileSync(join(folder, CONFIG), formatYaml(config), { mode: 0o600 });
  const files = ['-c', join(folder, CONFIG), '-r', trace?.path ?? '', '-l', folder, '-S', join(folder, RULES)];
  return {
    words: [installation.path, ...files, '-k', 'none', '--runmode', workers > 1 ? 'autofp' : 'single'],
    cwd: folder,
    env: withoutLogVariables({}),
    readsOutput: true,
    readyMessage: /engine started/i,
  };
}

function inspect(job: Job, { stdout, stderr }: Output): Evidence {
  const stats = lastStats(job.folder, statsSchema);
  const count = stats?.decoder.pkts ?? /\bread \d+ files?, (\d+) packets/.exec(stdout + stderr)?.[1];
  const packets = count === undefined ? 'missing' : Number(count);
  const [rules] = stats?.detect?.engines ?? [];
  const counters = { ...rules, ...(stats?.detect && { alerts: stats.detect.alert }) };
  const log = readEnds(join(job.folder, LOG_FILE), LOG_BYTES, 0);
  const started = Number(/Threads created -> .*\bW: (\d+)/.exec(log)?.[1] ?? job.workers);
  if (started !== job.workers) return { packets, error: `it started ${started} of ${plural(job.workers, 'worker')}` };
  return { packets, counters, ...(!job.onlyRules && checkRules(job, rules?.rules_loaded, `${log}\n${stderr}`)) };
}

function lastStats<T>(folder: string, schema: z.ZodType<T>): T | undefined {
  const events = readEnds(join(folder, STATS_FILE), 0, STATS_BYTES).split('\n');
  try {
    return schema.parse(JSON.parse(events.findLast((event) => /"event_type": ?"stats"/.test(event)) ?? '').stats);
  } catch {
    return undefined;
  }
}

/** Suricata exits 0 when a rule is invalid, or `requires` something that it lacks. A trial needs one rule that loaded. */
function checkRules({ loads, adds }: Job, loaded: number | undefined, log: string): Omit<Evidence, 'packets'> {
  const isSkippedAt = new Map<number, boolean>();
  for (const message of log.split('\n')) {
    const line = / from file .*trial\.rules at line (\d+)/.exec(message)?.[1];
    if (line) isSkippedAt.set(Number(line), /Skipping signature/.test(message));
  }
  if (isSkippedAt.size === 0 && loaded !== 0) return {};
  const warnings: string[] = [];
  let [before, own, ownMissing] = [0, 0, 0];
  for (const path of new Set(loads)) {
    const { length } = readRules(path);
    const problems = [...isSkippedAt].filter(([line]) => line > before && line <= before + length);
    before += length;
    if (!adds.includes(path)) continue;
    const missing = loaded === 0 ? length : problems.length;
    const skipped = problems.filter(([, isSkipped]) => isSkipped).length;
    [own, ownMissing] = [own + length, ownMissing + missing];
    const why = skipped > 0 ? ` (${skipped} skipped, because this Suricata lacks what "requires" names)` : '';
    if (missing > 0) warnings.push(`${basename(path)}: ${missing} of ${plural(length, 'rule')} did not load${why}`);
  }
  if (own === 0 || ownMissing < own) return { warnings };
  const cause = log.split('\n').findLast((line) => /^E|error/i.test(line) && !line.includes(' from file '));
  return { warnings, error: `none of its rules loaded${cause ? `; ${quote('suricata', cause)}` : ''}` };
}
