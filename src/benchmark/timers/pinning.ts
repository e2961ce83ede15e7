import { BrigError } from '../../system/errors.ts';
import { run } from '../../system/process.ts';

const PINNERS: Partial<Record<NodeJS.Platform, [program: string, flag: string]>> = {
  linux: ['taskset', '-c'],
  freebsd: ['cpuset', '-l'],
};

/**
 * The command prefix that pins a program to `cpus`, a list such as `0,2-3`. The command is run once here, as a check.
 */
export async function pinningCommand(cpus: string): Promise<string[]> {
  const pinner = PINNERS[process.platform];
  if (!pinner) throw new BrigError('USAGE', `--cpus: ${process.platform} can't pin a process`, 'Leave out --cpus.');
  const [program, flag] = pinner;
  if (!/^\d+(-\d+)?(,\d+(-\d+)?)*$/.test(cpus) || !(await run(program, [flag, cpus, '/bin/sh', '-c', ':'])).ok) {
    throw new BrigError(
      'USAGE',
      `--cpus ${cpus}: not processors that this user may use`,
      'Give their numbers, which start at 0, as in --cpus 1 or --cpus 0,2-3.',
    );
  }
  return [program, flag, cpus];
}

/** How many processors a list such as `0,2-3` names. */
export function countProcessors(cpus: string): number {
  const ranges = cpus.split(',').map((range) => range.split('-').map(Number));
  return ranges.reduce((count, [first = 0, last = first]) => count + last - first + 1, 0);
}
