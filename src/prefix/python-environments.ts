// A Python package's virtual environment links to its Python. If that Python is the machine's own, its path differs
// between machines.
import { readFileSync, readlinkSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { statOf } from '../system/files.ts';
import { run } from '../system/process.ts';
import { which } from '../system/which.ts';
import type { InstalledFile } from './receipts.ts';
import { matchFolders } from './search-folders.ts';
import { entryOf } from './tree.ts';

export interface PythonEnvironment {
  folder: string;
  /** Such as `3.11`. */
  version: string;
  /** The path that the environment's bin/python links to. */
  python: string;
}

/** The virtual environments under `root`, which is a prefix or the files of one package. */
export function environmentsIn(root: string): PythonEnvironment[] {
  return matchFolders(root, ['lib/venvs/*']).flatMap((path) => {
    const [folder, link] = [join(root, path), join(root, path, 'bin/python')];
    if (!statOf(join(folder, 'pyvenv.cfg')) || !entryOf(link)?.isSymbolicLink()) return [];
    const version = /^version = (\d+\.\d+)/m.exec(readFileSync(join(folder, 'pyvenv.cfg'), 'utf8'))?.[1];
    return version ? { folder, version, python: readlinkSync(link) } : [];
  });
}

/** Whether a package's file is an environment's link to a Python of the machine that is no longer there. */
export function isLinkToLostPython(file: InstalledFile, prefix: string): boolean {
  if (file.type !== 'link' || !/^lib\/venvs\/[^/]+\/bin\/python$/.test(file.path)) return false;
  return !file.target.startsWith(`${prefix}/`) && !statOf(file.target);
}

/** The real path of this machine's Python of that version. What is on PATH may be a script that starts Python. */
async function findPythonOf(version: string): Promise<string | undefined> {
  const script = 'import os, sys; print("%d.%d" % sys.version_info[:2], os.path.realpath(sys.executable))';
  const folders = [...(process.env.PATH ?? '').split(':').filter(Boolean), undefined];
  const programs = [`python${version}`, 'python3'].flatMap((name) =>
    folders.flatMap((each) => which(name, each) ?? []),
  );
  for (const program of new Set(programs)) {
    const { stdout } = await run(program, ['-I', '-c', script], { cwd: '/' });
    if (stdout.startsWith(`${version} /`)) return stdout.slice(version.length).trim();
  }
  return undefined;
}

/**
 * Links the environments of an unpacked prebuilt package to this machine's Python, unless their Python is in the
 * prefix.
 */
export async function linkEnvironments(staged: string, prefix: string): Promise<void> {
  for (const { folder, version, python } of environmentsIn(staged)) {
    const own = python.startsWith(`${prefix}/`) ? undefined : await findPythonOf(version);
    if (!own) continue;
    const [link, settings] = [join(folder, 'bin/python'), join(folder, 'pyvenv.cfg')];
    rmSync(link);
    symlinkSync(own, link);
    const text = readFileSync(settings, 'utf8').replace(/^home = .*/m, () => `home = ${dirname(own)}`);
    writeFileSync(settings, text);
  }
}
