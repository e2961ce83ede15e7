// Gives a build the variables that its ready-made dependencies set, such as JAVA_HOME. A tool's launchers set the
// tool's variables.
import { join } from 'node:path';
import { activationOf, shellForScripts } from '../../conda/install/launchers.ts';
import { entryOf } from '../../prefix/tree.ts';
import { isInstalled, withDepends } from '../decide.ts';
import type { PackageBuild } from '../workspace.ts';
import { asInstalled } from './unpack.ts';

/** A command line that activates the dependencies and runs the words after it. Empty if they set no variable. */
export function activatorOf({ decision, workspace, contents, seal }: PackageBuild): string[] {
  const used = withDepends([decision]).filter((each) => isInstalled(each) && each.recipe.conda);
  const packages = contents.receipts
    .filter(({ name }) => used.some(({ recipe }) => recipe.name === name))
    .map(asInstalled);
  const locate = (path: string): string =>
    [...contents.layers, contents.folder].map((folder) => join(folder, path)).find(entryOf) ?? path;
  const lines = activationOf(
    packages.map(({ record }) => record.name),
    { prefix: workspace.prefix, packages, locate },
  );
  if (lines.length === 0) return [];
  const shell = (seal?.shows(shellForScripts()) ?? true) ? shellForScripts() : '/bin/sh';
  return [shell, '-c', ['activate() {', ...lines, '}', 'activate </dev/null', 'exec "$@"'].join('\n'), 'sh'];
}
