// Runs the user's own micromamba, so that its mirrors, proxies and credentials apply unchanged.
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { withCacheScratch } from '../../sources/cache.ts';
import { complaintOf } from '../../sources/failures.ts';
import type { CacheOptions } from '../../sources/model.ts';
import { BrigError } from '../../system/errors.ts';
import { sha256 } from '../../system/hash.ts';
import { run } from '../../system/process.ts';
import { redactText } from '../../system/redact.ts';
import { which } from '../../system/which.ts';
import { CHANNEL, type CondaMachine, type CondaPackage, subdirOf } from '../model.ts';
import { virtualPackages } from '../system.ts';

/** A package, as micromamba prints it. */
export interface IndexRecord extends Omit<CondaPackage, 'sha256' | 'license' | 'noarch'> {
  sha256?: string;
  license?: string;
  noarch?: string;
  /** The time of the build, in seconds. Old packages have 0. */
  timestamp?: number;
  /** With stars in place of any password or token. */
  url: string;
}

export interface Answer {
  actions?: { LINK?: IndexRecord[] };
  result?: { pkgs?: IndexRecord[] };
  log_history?: { level: string; message: string }[];
  solver_problems?: string[];
}

/** One use of micromamba, with a folder of its own. */
export interface Session {
  /** Downloads arrive somewhere under this folder. */
  downloads: string;
  /** `subject` names what is wanted, in an error. If no packages fit, the call throws `Unsolvable`. */
  call(command: 'install' | 'search', args: readonly string[], subject: string): Promise<Answer>;
}

/** The channel has no packages that fit. `explanation` is the solver's own. */
export class Unsolvable extends BrigError {
  readonly explanation: string;

  constructor(subject: string, explanation: string) {
    super('VERSION_CONFLICT', `${subject}: ${explanation}`);
    this.explanation = explanation;
  }
}

/** The shell hook that micromamba's installer writes sets MAMBA_EXE, and leaves the program off PATH. */
export function findMicromamba(): string | undefined {
  const { MAMBA_EXE } = process.env;
  return MAMBA_EXE ? which(MAMBA_EXE) : which('micromamba');
}

export function lacksMicromamba(subject: string): BrigError {
  return new BrigError(
    'NO_PROGRAM',
    `${subject}: needs micromamba on this machine, to choose and download the packages`,
    'micromamba is one file, and needs no root: see https://mamba.readthedocs.io, or `brew install micromamba`. ' +
      'Put it on PATH, or name it in MAMBA_EXE. The offline machine does not need it.',
  );
}

export function withMicromamba<T>(
  machine: CondaMachine,
  { cache, offline, fresh }: CacheOptions,
  use: (session: Session) => Promise<T>,
): Promise<T> {
  return withCacheScratch(cache, async (scratch) => {
    const [downloads, environment] = [join(scratch, 'downloads'), join(scratch, 'environment')];
    const indexes = join(cache, 'sources', 'conda-indexes', await mirrorKey());
    for (const folder of [downloads, indexes, join(environment, 'conda-meta')]) mkdirSync(folder, { recursive: true });
    symlinkSync(indexes, join(downloads, 'cache'));
    // `install` into an empty environment does what `create` does, but adds no line to ~/.conda/environments.txt.
    writeFileSync(join(environment, 'conda-meta', 'history'), '');
    const env = { ...process.env, ...virtualPackages(machine), CONDA_PKGS_DIRS: downloads };
    const call: Session['call'] = async (command, args, subject) => {
      const platform = subdirOf(machine.target, subject);
      const program = findMicromamba();
      if (!program) throw lacksMicromamba(subject);
      const flags = [
        ...['--json', '--override-channels', `--channel=${CHANNEL}`, `--platform=${platform}`],
        ...(command === 'install' ? [`--prefix=${environment}`, '--no-pin', '--yes'] : []),
        ...(offline ? ['--offline'] : fresh ? ['--repodata-ttl=0'] : []),
      ];
      const outcome = await run(program, [command, ...flags, ...args], { cwd: scratch, env });
      const answer = parseAnswer(outcome.stdout);
      if (outcome.ok && answer) return answer;
      throw failureOf(subject, answer, complaintOf(outcome));
    };
    return use({ downloads, call });
  });
}

/** micromamba names an index's file by the channel alone, and would go on using it after the user changes mirror. */
async function mirrorKey(): Promise<string> {
  const program = findMicromamba();
  const settings = program && (await run(program, ['config', 'list', '--json'])).stdout;
  const variables = Object.entries(process.env).filter(([name]) => /^(CONDA|MAMBA)_.*CHANNEL/.test(name));
  return sha256(JSON.stringify([settings, variables.sort()])).slice(0, 16);
}

function parseAnswer(output: string): Answer | undefined {
  try {
    return JSON.parse(output.slice(output.indexOf('{')));
  } catch {
    return undefined;
  }
}

/** Newer versions of micromamba report in their JSON, and older ones on standard error. */
function failureOf(subject: string, answer: Answer | undefined, complaint: string): BrigError {
  const log = (answer?.log_history ?? []).map(({ level, message }) => ({ level, message: hideSecrets(message) }));
  const explanation = log.find(({ message }) => message.startsWith('Could not solve'))?.message;
  // With an index missing, the solver goes on, and blames the packages.
  const unread = log.find(({ message }) => /Download error|Unable to retrieve repodata|not loaded/.test(message));
  if (answer?.solver_problems && !unread)
    return new Unsolvable(subject, explanation?.replace(/^.*\n\s*/, '') ?? answer.solver_problems.join('; '));
  const cause = (unread ?? log.find(({ level }) => level === 'critical'))?.message ?? hideSecrets(complaint);
  return new BrigError(
    /checksum|sha256/i.test(cause) ? 'CHECKSUM' : 'NETWORK',
    `${subject}: micromamba failed: ${cause.replace(/\s*\n\s*/g, '; ')}`,
    `Check micromamba's mirror and proxy settings; \`micromamba search -c ${CHANNEL} zlib\` must work.`,
  );
}

function hideSecrets(text: string): string {
  return redactText(text).replace(/\/t\/[^/\s]+/g, '');
}
