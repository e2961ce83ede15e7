// Runs one shell command of a recipe.

import { closeSync, openSync, writeSync } from 'node:fs';
import { type Ending, start } from '../../system/process.ts';
import { redactText } from '../../system/redact.ts';
import { activatorOf } from '../ready-made/activation.ts';
import { logOf, type PackageBuild } from '../workspace.ts';

/** A background shell waits for standard input to close, as it does even if Brig is killed, and then ends the step. */
const LAUNCHER = `exec 9<&0 </dev/null
( (read -r _ <&9; kill -9 0) >/dev/null 2>&1 & )
exec 9<&-
umask 022
cd "$1" && exec /bin/sh -ec "$2"`;

/**
 * Runs `command` under `sh -e` in `folder`, appending its output to the log. Nothing that the command starts outlives
 * the step.
 */
export async function runStep(
  build: PackageBuild,
  command: string,
  folder: string,
  env: Record<string, string>,
): Promise<Ending> {
  const { jobserver } = build.shared;
  const sandbox = await build.enter();
  const log = openSync(logOf(build), 'a');
  try {
    writeSync(log, `$ ${redactText(command)}\n`);
    const [program = '', ...args] = [
      ...sandbox,
      ...activatorOf(build),
      '/bin/sh',
      '-c',
      LAUNCHER,
      'sh',
      folder,
      command,
    ];
    const child = await start(program, args, { cwd: '/', env, stdio: ['pipe', log, log, jobserver, jobserver] });
    const ending = await child.ended;
    child.kill();
    child.stdin?.destroy();
    return ending;
  } finally {
    closeSync(log);
  }
}
