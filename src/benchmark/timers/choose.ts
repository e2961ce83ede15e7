import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { onExit } from '../../system/cleanup.ts';
import { BrigError } from '../../system/errors.ts';
import { removeTree } from '../../system/files.ts';
import { ownPrefix, PREFIX_STATE } from '../../system/locations.ts';
import { which } from '../../system/which.ts';
import { isWritableFolder } from '../../system/writable.ts';
import { hasLauncher, launcherTimer } from './launcher.ts';
import { observe } from './observe.ts';
import { systemTimer } from './system-time.ts';
import type { Timer, TimerName } from './timer.ts';

/** No timer at all: the engine is Brig's own child, and its figures come from the recorder. */
const SAMPLING: Timer = { name: 'sampling', command: [], read: () => undefined };

/** The best timer that works here, or the one `wanted`. The launcher goes in the first of `folders` that can run it. */
export async function chooseTimer(folders: readonly [string, ...string[]], wanted?: TimerName): Promise<Timer> {
  for (const timer of candidates(folders)) {
    if (wanted && timer.name !== wanted) continue;
    if (timer === SAMPLING || (await works(timer, folders[0]))) return timer;
  }
  throw new BrigError('MISSING', `--timer ${wanted}: doesn't work on this machine`, 'Leave out --timer.');
}

function* candidates(folders: readonly string[]): Generator<Timer> {
  const { platform, arch } = process;
  if (platform === 'linux' && hasLauncher(arch))
    for (const folder of withOwnPrefix(folders)) yield launcherTimer(folder, arch);
  const time = which('/usr/bin/time') ?? which('time');
  if (time) yield systemTimer(time, platform);
  yield SAMPLING;
}

/** On a hardened machine, the prefix may be the only place from which programs run. */
function* withOwnPrefix(folders: readonly string[]): Generator<string> {
  yield* folders;
  const prefix = ownPrefix();
  if (!prefix || !isWritableFolder(join(prefix, PREFIX_STATE))) return;
  const folder = mkdtempSync(join(prefix, PREFIX_STATE, `.brig-${process.pid}-`));
  onExit(() => removeTree(folder));
  yield folder;
}

async function works(timer: Timer, folder: string): Promise<boolean> {
  try {
    const observed = await observe([...timer.command, '/bin/sh', '-c', 'exit 3'], { folder, timeoutMs: 10_000 });
    return timer.read(observed)?.ending.exitCode === 3;
  } catch (error) {
    if (error instanceof BrigError) return false;
    throw error;
  }
}
