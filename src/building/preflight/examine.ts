// Finds out what this machine has. Only the requested facts are examined, each once.

import { copyFileSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { release } from 'node:os';
import { join } from 'node:path';
import {
  type Copy,
  type Folder,
  type HeaderSet,
  type Machine,
  THIS_MACHINE,
  unknownMachine,
  usesGlibc,
} from '../../check/machine.ts';
import { C_COMPILERS, CXX_COMPILERS, type Need, namesOf, toolsOf } from '../../check/needs.ts';
import { hostTarget } from '../../executable/targets.ts';
import { liveRestrictions } from '../../inventory/toolchain/restrictions.ts';
import type { Plan, Planned } from '../../plan/model.ts';
import { entryOf, listTree } from '../../prefix/tree.ts';
import { findVersion } from '../../recipes/versions.ts';
import { statOf, withScratchFolder } from '../../system/files.ts';
import { sha256File } from '../../system/hash.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { type Outcome, run } from '../../system/process.ts';
import { machineExtensions } from '../../system/processor.ts';
import { which } from '../../system/which.ts';
import { isWritableFolder, nearestExisting } from '../../system/writable.ts';
import { jobsOf } from '../builder.ts';
import { hostEnvironment, withheldVariables } from '../environment.ts';
import { type Fingerprint, hashOf } from '../fingerprint.ts';
import type { BuildOptions } from '../model.ts';
import { findTool } from '../toolchain/host.ts';
import { libraryFinder } from '../toolchain/libraries.ts';

const TIMEOUT_MS = 60_000;

const HEADERS: Record<HeaderSet, { compilers: readonly string[]; language: string; header: string }> = {
  'C library headers': { compilers: C_COMPILERS, language: 'c', header: 'stdio.h' },
  'C++ library headers': { compilers: CXX_COMPILERS, language: 'c++', header: 'cstddef' },
  'Linux kernel headers': { compilers: C_COMPILERS, language: 'c', header: 'linux/version.h' },
};

/**
 * These programs may only start another program, as ccache, rustup and pyenv do, so they are asked for their versions.
 */
const VERSIONED = /^(g?cc|[cg]\+\+|clang(\+\+)?|cargo|rustc|go|python3[.\d]*|perl)$/;

export interface Examiner {
  examine(needs: readonly Need[]): Promise<Machine>;
  /** The parts of a build's fingerprint that come from this machine. */
  conditionsOf(planned: Planned): Promise<Fingerprint>;
}

/** `folder` is where the work is done, and `faults` is what else is wrong with that folder. */
export function examiner(
  { prefix, folder = prefix, faults }: { prefix: string; folder?: string; faults?: () => string[] },
  { packages }: Plan,
  options: BuildOptions,
): Examiner {
  const machine: Machine = { ...unknownMachine(hostTarget()), name: THIS_MACHINE, jobs: jobsOf(options) };
  const passEnv = [...(options.passEnv ?? []), ...packages.flatMap(({ recipe }) => recipe.build.passEnv)];
  const env: Record<string, string> = { ...hostEnvironment(prefix, passEnv), RUSTUP_AUTO_INSTALL: '0' };
  const [hostPath, path] = [env.PATH ?? '', `${prefix}/bin:${env.PATH}`];
  const answers = new Map<string, Promise<unknown>>();
  const once = <T>(question: string, answer: () => Promise<T>): Promise<T> => {
    if (!answers.has(question)) answers.set(question, answer());
    return answers.get(question) as Promise<T>;
  };
  const ask = (program: string, args: string[], input: string = ''): Promise<Outcome> =>
    run(program, args, { cwd: '/', env, input, timeoutMs: TIMEOUT_MS, maxOutput: 2 ** 22 });
  const versionText = (name: string, file: string): Promise<string> =>
    once(`version ${file}`, async () => (await ask(file, [name === 'go' ? 'version' : '--version'])).stdout);

  const examine = async (need: Need): Promise<void> => {
    if (need.kind === 'glibc') machine.libc = await once('glibc', glibcVersion);
    if (need.kind === 'processor') machine.processor = await once('processor', processorExtensions);
    if (need.kind === 'system') Object.assign(machine, await once('system', systemVersions));
    if (need.kind === 'program') machine.programs[need.name] ??= { present: !!findTool(need.name, path) };
    for (const name of need.kind === 'version' ? namesOf(need) : []) {
      const file = findTool(name, path);
      const version = file && /\d+(\.\d+)+/.exec(await versionText(name, file))?.[0];
      // pyenv has a launcher for each Python that it has installed, and only the selected one runs.
      machine.programs[name] = { present: !!file && (!!version || !name.includes('.')), version };
    }
    if (need.kind === 'headers') {
      const { compilers, language, header } = HEADERS[need.name];
      const compiler = compilers.map((name) => findTool(name, path)).find(Boolean);
      // Only the compiler knows where it looks. A missing compiler is reported as a missing program.
      const outcome =
        compiler && (await once(need.name, () => ask(compiler, ['-E', '-x', language, '-'], `#include <${header}>\n`)));
      machine.headers[need.name] = !outcome || outcome.ok || compilerFault(compiler, outcome, passEnv);
    }
    if (need.kind === 'library') {
      const find = need.name.startsWith('/') ? statOf : await once('libraries', libraryFinder);
      machine.libraries[need.name] = !!find(need.name);
    }
    if (need.kind === 'package') {
      const { name, host } = need.recipe;
      const probe = async (): Promise<Copy> => copyOf(await ask('/bin/sh', ['-c', host?.run ?? 'false']), host?.files);
      machine.packages[name] = await once(`probe ${host?.run} ${host?.files}`, probe);
    }
    if (need.kind === 'approval') machine.restrictions.fapolicyd = await once('fapolicyd', () => tryFapolicyd(folder));
    if (need.kind === 'prefix') machine.prefix = { ...examineFolder(folder), faults: faults?.() ?? [] };
  };
  const identityOf = (tool: string): Promise<string | undefined> =>
    once(`identity ${tool}`, async () => {
      // The machine's copy comes first, so that installing a program in the prefix rebuilds nothing.
      const file = findTool(tool, hostPath) ?? findTool(tool, path);
      if (!file) return undefined;
      const content = await sha256File(file).catch(() => statOf(file)?.size);
      return hashOf([content, VERSIONED.test(tool) && (await versionText(tool, file))]);
    });
  return {
    async examine(needs) {
      await Promise.all(needs.map(examine));
      return machine;
    },
    async conditionsOf({ recipe }) {
      const tools = toolsOf(recipe).map(async (tool) => [`the program ${tool}`, await identityOf(tool)]);
      const variables = [...(options.passEnv ?? []), ...recipe.build.passEnv].map((name) => [name, process.env[name]]);
      const passed = { 'the variables that it gets': hashOf(Object.fromEntries(variables)) };
      return { ...Object.fromEntries(await Promise.all(tools)), ...passed };
    },
  };
}

/** The facts about this machine that decide which ready-made packages fit. */
export async function thisSystem(): Promise<Machine> {
  return { ...unknownMachine(hostTarget()), ...(await systemVersions()), processor: await processorExtensions() };
}

async function systemVersions(): Promise<Pick<Machine, 'libc' | 'kernel'>> {
  if (process.platform === 'darwin')
    return { libc: (await run('/usr/bin/sw_vers', ['-productVersion'])).stdout.trim() };
  return { libc: await glibcVersion(), kernel: /^[\d.]*\d/.exec(release())?.[0] };
}

/** Undefined where the C library is not glibc. A small system has no getconf, but the library prints its version. */
export async function glibcVersion(): Promise<string | undefined> {
  if (!usesGlibc(hostTarget())) return undefined;
  const [program, args] = which('getconf')
    ? ['getconf', ['GNU_LIBC_VERSION']]
    : [(await libraryFinder())('libc.so.6'), []];
  return program && which(program) && /(?:glibc|version) (\d+\.\d+)/.exec((await run(program, args)).stdout)?.[1];
}

async function processorExtensions(): Promise<string[] | undefined> {
  const { gatherInventory } = await import('../../inventory/gather.ts');
  return machineExtensions((await gatherInventory({ only: ['cpu_features'], full: true })).cpu_features, hostTarget());
}

/** False if the compiler failed only for want of the header. */
function compilerFault(compiler: string, { stderr }: Outcome, passEnv: readonly string[]): string | false {
  if (/\.h\b|No such file.*\ncompilation terminated|file not found/.test(stderr)) return false;
  const withheld = withheldVariables(passEnv);
  const remedy =
    withheld.length > 0 ? `. Builds do not get your ${withheld.join(', ')}; add --pass-env ${withheld}` : '';
  return `a compiler that works: ${compiler} says "${stderr.trim().split('\n')[0]}"${remedy}`;
}

function copyOf({ ok, stdout, stderr }: Outcome, paths: readonly string[] = []): Copy {
  const version = findVersion(stdout) ?? findVersion(stderr);
  const files = paths.flatMap((path) =>
    statOf(path)?.isDirectory() ? listTree(path).map((each) => join(path, each)) : path,
  );
  const states = files.map((file) => statOf(file) ?? entryOf(file)).map((each) => [each?.size, each?.mtimeMs]);
  return { present: ok, version, identity: hashOf([stdout, version, files, states]) };
}

/** fapolicyd trusts a program by its path, so a copy of a program is tried in place of the programs to be installed. */
async function tryFapolicyd(path: string): Promise<false | 'refuses'> {
  const existing = nearestExisting(join(path, PREFIX_STATE));
  if (liveRestrictions().fapolicyd === false || !isWritableFolder(existing)) return false;
  return withScratchFolder(existing, async (scratch) => {
    copyFileSync('/bin/sh', join(scratch, 'sh'));
    const { stderr } = await run('/bin/sh', ['-c', './sh -c :'], { cwd: scratch, env: { LC_ALL: 'C' } });
    return stderr.includes('not permitted') && 'refuses';
  });
}

/** The folder need not exist yet. */
export function examineFolder(path: string): Folder {
  const existing = nearestExisting(join(path, PREFIX_STATE));
  const { bavail, bsize } = statfsSync(existing);
  const known = { path, freeBytes: bavail * bsize };
  if (!isWritableFolder(existing)) return known;
  const trial = join(existing, `.brig-trial.${process.pid}-0.tmp`);
  try {
    writeFileSync(trial, '', { mode: 0o700 });
    return { ...known, noexec: !which(trial) };
  } finally {
    rmSync(trial, { force: true });
  }
}
