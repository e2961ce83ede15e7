// Modules work only with the version of Python or Perl that they were installed for.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CONDA_FOLDER } from '../../conda/model.ts';
import { environmentsIn } from '../../prefix/python-environments.ts';
import type { InstalledFile } from '../../prefix/receipts.ts';
import { matchFolders } from '../../prefix/search-folders.ts';
import { localPython, minorOf } from '../../sources/ecosystems/python/machines.ts';
import { statOf } from '../../system/files.ts';
import { run } from '../../system/process.ts';
import { which } from '../../system/which.ts';

const COMPILED_PERL = /(^|\/)perl5?\/(.+\/)?auto\/.+\.(so|bundle)$/;

/**
 * The versions of Python that the modules under `root` are for. Before 0.3.0, each package noted its version in a file.
 */
function pythonsIn(root: string): string[] {
  const notes = matchFolders(root, ['lib/python-packages/*']).map((folder) => join(root, folder, '.python-version'));
  const noted = notes.filter(statOf).map((path) => readFileSync(path, 'utf8').trim());
  return [...environmentsIn(root).map(({ version }) => version), ...noted];
}

/** The interpreters that a package's modules need, by names such as python3.11 and perl5.36.0. */
export async function interpretersOfModules(staged: string, files: readonly InstalledFile[]): Promise<string[]> {
  const perl = files.some(({ path }) => COMPILED_PERL.test(path)) && which('perl');
  const perls = perl ? [(await run(perl, ['-e', 'printf "perl%vd", $^V'])).stdout] : [];
  const compiled = files.flatMap(({ path }) => /-packages\/.*\.cpython-3(\d+)\w*-[^/]*\.so$/.exec(path)?.[1] ?? []);
  const pythons = pythonsIn(staged).length > 0 ? pythonsIn(staged) : compiled.map((minor) => `3.${minor}`);
  return [...new Set([...pythons.map((version) => `python${version}`), ...perls])];
}

/** Whether a prefix has wheels that this machine's Python can't load. */
export async function hasForeignWheels(root: string, isCross: boolean): Promise<boolean> {
  const versions = pythonsIn(root);
  if (versions.length === 0 || isCross) return versions.length > 0;
  const local = minorOf(await localPython());
  const isReadyMade = (version: string): boolean => !!statOf(join(root, CONDA_FOLDER, `bin/python${version}`));
  return versions.some((version) => version !== local && !isReadyMade(version));
}
