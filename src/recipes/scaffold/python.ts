// Finds the commands of a Python project, and any part of it that is written in Rust.
import { basename, dirname } from 'node:path';
import { shellQuote } from '../../system/process.ts';
import type { SourceTree } from './tree.ts';

export interface PythonCommand {
  name: string;
  /** The module that the command runs. Undefined for a plain script. */
  module?: string | undefined;
}

const SECTION =
  /^\[(?:console_scripts|gui_scripts|project\.(?:gui-)?scripts|tool\.poetry\.scripts)\][^\n]*((?:\n(?!\[).*)*)/gm;
const ENTRY_POINT = /^\s*"?([\w.+-]+)"?\s*=\s*["']?([\w.]+)\s*:\s*[\w.]+["']?\s*$/gm;

/**
 * The commands in a wheel's or source archive's metadata, or in pyproject.toml. A command that needs an extra is left
 * out.
 */
export function pythonCommands({ files, read }: SourceTree): PythonCommand[] {
  const lists = files.filter((file) =>
    /^((src\/|lib\/)?[^/]+\.(dist|egg)-info\/entry_points\.txt|pyproject\.toml)$/.test(file),
  );
  const sections = [...lists.map(read).join('\n').replaceAll('\r', '').matchAll(SECTION)];
  const points = sections.flatMap(([, lines = '']) => [...lines.matchAll(ENTRY_POINT)]);
  const scripts = files.filter((file) => /^[^/]+\.data\/scripts\/[^/]+$/.test(file));
  return [
    ...points.map(([, name = '', module]) => ({ name, module })),
    ...scripts.map((file) => ({ name: basename(file) })),
  ];
}

/** The folder of the crate that the project's build backend compiles, if any. */
export function rustFolderOf({ files, read }: SourceTree): string | undefined {
  if (!/^requires\s*=\s*\[[^\]]*\b(maturin|setuptools[-_]rust)\b/m.test(read('pyproject.toml'))) return undefined;
  const [manifest] = files.filter((file) => basename(file) === 'Cargo.toml').sort((a, b) => a.length - b.length);
  return manifest && dirname(manifest);
}

/** The package's main command must be installed, and its module must load. The command itself is not run. */
export function pythonTest(tree: SourceTree, own: string): string {
  const commands = pythonCommands(tree);
  const main = commands.find(({ name }) => name === own) ?? commands[0];
  const python = `"$PREFIX"/lib/venvs/${shellQuote(own)}/bin/python`;
  const packages = tree.files.flatMap((file) => /^(\w+)(?:\/__init__)?\.py$/.exec(file)?.[1] ?? []);
  const module = main ? main.module : packages.find((name) => name === own.replaceAll('-', '_'));
  // Some modules end the program as they load, when the test's plain locale or its lack of arguments does not suit them.
  const load = module ? `import contextlib\nwith contextlib.suppress(SystemExit): import ${module}` : 'pass';
  const isSafe = module && !module.endsWith('__main__');
  return `${main ? `test -x "$PREFIX"/bin/${shellQuote(main.name)} && ` : ''}${python} -c "${isSafe ? load : 'pass'}"`;
}
