// Command prefixes that start an engine in a Linux namespace. `unshare` replaces itself, so it adds no process.
import { run } from '../../system/process.ts';
import { which } from '../../system/which.ts';
import { ASK_TIMEOUT_MS } from './engine.ts';

/** For root; then for another user, with the newer and the older flag. */
const NETWORK_FLAGS = ['-n', '-cn', '-rn'];

/** The prefix that leaves a program with no network. It is empty where the system allows no such namespace. */
export async function withoutNetwork(): Promise<string[]> {
  for (const flags of NETWORK_FLAGS) {
    const prefix = unshare(flags);
    if (prefix && (await succeeds([...prefix, '/bin/sh', '-c', ':']))) return prefix;
  }
  return [];
}

/** Undefined on a system with no `unshare`. */
export function unshare(flags: string): string[] | undefined {
  const path = process.platform === 'linux' ? which('unshare') : undefined;
  return path ? [path, flags] : undefined;
}

export async function succeeds([program = '', ...args]: string[], input?: Uint8Array): Promise<boolean> {
  return (await run(program, args, { input, timeoutMs: ASK_TIMEOUT_MS })).ok;
}
