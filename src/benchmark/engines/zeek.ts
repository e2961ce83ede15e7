import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { statOf } from '../../system/files.ts';
import { readEnds } from '../../system/read-ends.ts';
import { readText } from '../../system/text.ts';
import { ZEEK_LINK_TYPES } from '../../traces/link-types.ts';
import { parseFunctionProfile } from '../profiles/functions.ts';
import { parseProfileLog } from '../profiles/prof-log.ts';
import { quote } from '../quotation.ts';
import {
  type Engine,
  type Evidence,
  type Invocation,
  type Job,
  type Output,
  PLAIN_SETUP,
  versionBy,
} from './engine.ts';
import INJECTED from './inject.zeek?raw';
import { withoutNetwork } from './namespaces.ts';
import { defaultScripts, locateScripts, scriptFiles, searchPath, zeekEnvironment } from './zeek-scripts.ts';
import { readAccount, ZEEK_CAPTURE_BUFFER, ZEEK_SURVEY } from './zeek-traffic.ts';

const SAMPLES_PER_TRACE = 100;
const SHORTEST_INTERVAL = 0.001;
const FUNCTION_PROFILE = 'scripts.prof';
const LOG_LIMIT = 64 * 2 ** 20;
const MOST_WARNINGS = 20;

export const zeek: Engine = {
  name: 'zeek',
  programs: ['zeek', 'bro'],
  folders: ['/opt/zeek/bin', '/usr/local/zeek/bin'],
  lineMeaning: 'a script',
  ownLine:
    /^@load\s|\.(zeek|bro)["']?$|^(base|policy|site|protocols|frameworks|files|integration|misc|tuning)\/[\w/-]+$|^local$/,
  linkTypes: ZEEK_LINK_TYPES,
  version: versionBy('--version'),
  async setUp(program) {
    return { ...PLAIN_SETUP, launchPrefix: await withoutNetwork(), folders: await searchPath(program) };
  },
  defaults: defaultScripts,
  locate: locateScripts,
  contentsOf: (line, { setup }) => ({ files: scriptFiles(line, setup.folders) }),
  prepare,
  inspect,
  traffic: {
    surveyOptions: () => ZEEK_SURVEY,
    captureBuffer: () => ZEEK_CAPTURE_BUFFER,
    account: ({ folder }) => readAccount(folder),
  },
  readProfile({ folder }) {
    const path = join(folder, FUNCTION_PROFILE);
    return parseFunctionProfile(statOf(path) ? readText(path, LOG_LIMIT) : '');
  },
};

function prepare({ installation, loads, trace, bareMode, folder, fifo, profile }: Job): Invocation {
  writeFileSync(
    join(folder, 'inject.zeek'),
    injectedScript(trace?.summary.duration ?? 0) + keepLogsHere(installation.version),
  );
  const profiling = profile ? [`--profile-scripts=${FUNCTION_PROFILE}`, '--profile-script-call-stacks'] : [];
  // -C ignores the bad checksums that offloading leaves, and -D fixes the random seeds.
  const flags = [...(bareMode ? ['-b'] : []), '-C', '-D', ...profiling, '-r', trace?.path ?? ''];
  return {
    words: [installation.path, ...flags, ...new Set(loads), './inject.zeek'],
    cwd: folder,
    env: { ...zeekEnvironment(installation.env), BRIG_FIFO: fifo, ZEEK_DEFAULT_LOG_DIR: undefined },
  };
}

/** Sets the sampling interval, which is in the trace's time. Change nothing else without testing on a real Zeek. */
function injectedScript(duration: number): string {
  const interval = Math.max(duration / SAMPLES_PER_TRACE, SHORTEST_INTERVAL);
  return INJECTED.replace('profiling_interval = 5secs', `profiling_interval = ${Number(interval.toFixed(3))}secs`);
}

/** The injected script is loaded last, so this line undoes any other script's choice. Zeek 4 lacks the variable. */
function keepLogsHere(version: string | null): string {
  return Number.parseInt(version ?? '', 10) >= 5 ? '\nredef Log::default_logdir = ".";\n' : '';
}

function inspect({ folder }: Job, { stderr }: Output): Evidence {
  const count = readEnds(join(folder, 'packets.txt'), 100, 0).trim();
  const log = readEnds(join(folder, 'prof.log'), LOG_LIMIT, 0);
  return {
    packets: /^\d+$/.test(count) ? Number(count) : 'missing',
    warnings: errorLines(stderr).map((line) => quote('zeek', line)),
    profileLog: log === '' ? undefined : parseProfileLog(log),
  };
}

/** A script can fail on every packet while Zeek exits 0. Each place counts once, and errors come before warnings. */
function errorLines(stderr: string): string[] {
  const byPlace = new Map<string, string>();
  for (const timed of stderr.split('\n')) {
    const line = timed.replace(/^\d+\.\d+ /, '');
    const place = /^(?:\w+ ){0,2}(?:error|warning)(?: in [^:]*|:.*)/.exec(line)?.[0];
    if (place && !byPlace.has(place)) byPlace.set(place, line);
  }
  const isWarning = (line: string): number => Number(line.startsWith('warning'));
  return [...byPlace.values()].sort((a, b) => isWarning(a) - isWarning(b)).slice(0, MOST_WARNINGS);
}
