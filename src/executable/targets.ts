import { readdirSync } from 'node:fs';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { didYouMean } from '../system/suggest.ts';

export const TARGETS = [
  'linux-x64',
  'linux-arm64',
  'linux-x64-musl',
  'linux-arm64-musl',
  'darwin-x64',
  'darwin-arm64',
  'freebsd-x64',
  'freebsd-arm64',
] as const;

export type Target = (typeof TARGETS)[number];

/** The oldest systems that the runtimes declare. */
export const OLDEST = { glibc: '2.17', linux: '3.10', macos: '13.0', freebsd: '14.4' } as const;

export function isTarget(name: string): name is Target {
  return (TARGETS as readonly string[]).includes(name);
}

export function hostTarget(): Target {
  const name = `${process.platform}-${process.arch}${process.platform === 'linux' && usesMusl() ? '-musl' : ''}`;
  if (isTarget(name)) return name;
  throw new BrigError(
    'WRONG_TARGET',
    `Brig has no executable for this machine (${name})`,
    `Targets: ${TARGETS.join(', ')}.`,
  );
}

/** A glibc system may have musl installed as well, so glibc's loader decides. */
function usesMusl(): boolean {
  const glibcLoader = process.arch === 'x64' ? '/lib64/ld-linux-x86-64.so.2' : '/lib/ld-linux-aarch64.so.1';
  if (statOf('/etc/alpine-release')) return true;
  if (statOf(glibcLoader) || !statOf('/lib')) return false;
  return readdirSync('/lib').some((name) => name.startsWith('ld-musl-'));
}

/** The targets that `--target` names, once each and in the order of TARGETS. No names means this machine's. */
export function selectTargets(names: readonly string[] = []): Target[] {
  if (names.length === 0) return [hostTarget()];
  const wanted = names.map((name) => name.toLowerCase());
  const unknown = wanted.find((name) => name !== 'all' && !isTarget(name));
  if (unknown !== undefined) {
    const hint = [didYouMean(unknown, TARGETS), `Targets: ${TARGETS.join(', ')}, or all.`].filter(Boolean).join(' ');
    throw new BrigError('USAGE', `unknown target "${unknown}"`, hint);
  }
  return TARGETS.filter((target) => wanted.includes('all') || wanted.includes(target));
}

/** What a machine must have to run the target's executable. */
export function targetRequirement(target: Target): string {
  if (target.startsWith('darwin')) return `macOS ${OLDEST.macos} or later`;
  if (target.startsWith('freebsd')) return `FreeBSD ${OLDEST.freebsd} or later`;
  return target.endsWith('musl') ? 'Linux with musl and libstdc++' : `Linux with glibc ${OLDEST.glibc} or later`;
}
