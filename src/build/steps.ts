// Runs one shell command of a recipe, and explains its failure from its log.
import { closeSync, openSync, statfsSync, writeSync } from 'node:fs';
import type { Recipe } from '../recipes/model.ts';
import { BrigError, Exit } from '../system/errors.ts';
import { describeEnding, type Ending, start } from '../system/process.ts';
import { readEnds } from '../system/read-ends.ts';
import { redactText } from '../system/redact.ts';
import type { Sandbox } from './sandbox.ts';

const TAIL_LINES = 25;
const TAIL_BYTES = 64 * 1024;

/** Our end of its input closes when Brig ends, even by `kill -9`; the watcher then ends the step's process group. */
const LAUNCHER = `exec 9<&0 </dev/null
( (read -r _ <&9; kill -9 0) >/dev/null 2>&1 & )
exec 9<&-
umask 022
cd "$1" && exec /bin/sh -ec "$2"`;

const AGAIN = 'run the command again; finished builds are kept.';
const DISK_FULL = /no space left on device|disk quota exceeded/i;
const NO_NETWORK =
  /network is (unreachable|down)|(could ?n.t|unable to|failed to) (resolve|connect)|name resolution|name or service not known|connection refused|getaddrinfo|ENETUNREACH|ECONNREFUSED|EAI_AGAIN|offline mode/i;
const DOWNLOADER = /\b(curl|wget|git (clone|fetch|submodule)|(pip3?|npm|gem|apt-get) install)\b/;

export interface StepContext {
  recipe: Recipe;
  sandbox: Sandbox;
  /** As the step sees it. */
  folder: string;
  env: Record<string, string>;
  log: string;
  jobserver: number;
}

/** Runs `command` under `sh -e`, appending its output to the log. Nothing that it starts outlives it. */
export async function runStep(command: string, context: StepContext): Promise<Ending> {
  const { sandbox, folder, env, jobserver } = context;
  const log = openSync(context.log, 'a');
  try {
    writeSync(log, `$ ${redactText(command)}\n`);
    const [program = '', ...args] = [...sandbox, '/bin/sh', '-c', LAUNCHER, 'sh', folder, command];
    const child = await start(program, args, { cwd: '/', env, stdio: ['pipe', log, log, jobserver, jobserver] });
    const ending = await child.ended;
    child.kill();
    child.stdin?.destroy();
    return ending;
  } finally {
    closeSync(log);
  }
}

/** `what` is the kind of step: `build` or `smoke test`. */
export function stepFailure(what: string, command: string, ending: Ending, context: StepContext): BrigError {
  const { recipe, log } = context;
  const lines = readEnds(log, 0, TAIL_BYTES).trimEnd().split('\n').slice(-TAIL_LINES);
  const output = lines.join('\n');
  const message = [
    `${recipe.name} ${recipe.version}: the ${what} failed: \`${command.trim()}\` ${describeEnding(ending)}`,
    ...lines.map((line) => `  | ${line.replaceAll('\r', '').slice(0, 400)}`),
    `The whole log is in ${log}`,
  ].join('\n');
  // On a full disk, the complaint may not have reached the log.
  const isFull = DISK_FULL.test(output) || statfsSync(log).bavail === 0;
  const hint = isFull ? `The disk is full. Free some space and ${AGAIN}` : advise(command, ending, output, context);
  return new BrigError(isFull ? Exit.missing : Exit.failed, redactText(message), hint);
}

function advise(command: string, { exitCode }: Ending, output: string, { recipe, sandbox }: StepContext): string {
  if (sandbox.length > 0 && (NO_NETWORK.test(output) || DOWNLOADER.test(command))) {
    return `It seems to reach for the network, and builds have none. Make what it downloads a recipe's source, and add that to [depends] in ${recipe.file.path}.`;
  }
  if (exitCode === 127) return `A program is missing. Install it, add it to tools in ${recipe.file.path}, and ${AGAIN}`;
  return `Fix the cause, or the recipe ${recipe.file.path}, and ${AGAIN}`;
}
