// Finds the build tools in PATH, without running any.
import { dirname } from 'node:path';
import { SYSTEM_PATH } from '../../system/which.ts';
import { baseName } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import type { FileStatus } from '../probe/source.ts';

/** The tools whose versions matter to a build. */
export const BUILD_TOOLS: readonly string[] = [
  ...['cc', 'c++', 'gcc', 'g++', 'clang', 'ar', 'ld', 'make', 'gmake', 'cmake', 'ninja', 'meson', 'pkg-config'],
  ...['m4', 'flex', 'bison', 'yacc', 'autoconf', 'automake', 'libtoolize', 'perl', 'python3', 'cargo', 'rustc', 'go'],
  'patch',
];

/** The utilities that builds assume, and instmodsh, which shows that Perl has its build modules. */
export const UTILITIES: readonly string[] = 'sh awk sed grep tar gzip find xargs cmp diff bash instmodsh'.split(' ');

/**
 * On macOS these tools are stubs in /usr/bin. Without the developer tools, running a stub opens a dialog to install
 * them.
 */
const APPLE_STUB = /^\/usr\/bin\/(?:cc|c\+\+|gcc|g\+\+|clang|ar|ld|make|m4|flex|bison|yacc|python3)$/;

/** The program file that each command runs; for a build tool, with symlinks and launchers resolved. A missing tool has no entry. */
export function findTools(probe: Probe): Map<string, string> {
  const folders = searchFolders(probe);
  const found = new Map<string, string>();
  for (const name of [...BUILD_TOOLS, ...UTILITIES]) {
    for (const [folder, entries] of folders) {
      if (entries && !entries.includes(name)) continue;
      const status = probe.stat(`${folder}/${name}`);
      if (!isProgram(status)) continue;
      const target = UTILITIES.includes(name) ? `${folder}/${name}` : behindLauncher(probe, name, folder, status.path);
      if (!target) continue;
      found.set(name, target);
      break;
    }
  }
  return found;
}

/** Most folders are small, and listing a folder is quicker than trying each tool in it. */
function searchFolders(probe: Probe): [folder: string, entries: string[] | undefined][] {
  const listed = new Set(`${probe.environment.PATH ?? ''}:${SYSTEM_PATH}`.split(':'));
  const real = [...listed].flatMap((folder) => (folder.startsWith('/') ? (probe.stat(folder)?.path ?? []) : []));
  return [...new Set(real)].map((folder) => [folder, folder === '/usr/bin' ? undefined : probe.folder(folder)]);
}

function programAt(probe: Probe, path: string): string | undefined {
  const found = probe.stat(path);
  return isProgram(found) ? found.path : undefined;
}

function isProgram(status: FileStatus | undefined): status is FileStatus {
  return status?.kind === 'file' && (status.mode & 0o111) !== 0;
}

/** Some commands only start a tool that is installed elsewhere, and exist even when it is not. */
function behindLauncher(probe: Probe, name: string, folder: string, file: string): string | undefined {
  if (probe.platform === 'Darwin' && APPLE_STUB.test(file)) {
    const developer = developerFolder(probe);
    const places = ['usr/bin', 'Toolchains/XcodeDefault.xctoolchain/usr/bin'];
    return (
      developer && places.map((place) => programAt(probe, `${developer}/${place}/${baseName(file)}`)).find(Boolean)
    );
  }
  const isRust = name === 'cargo' || name === 'rustc';
  if (
    isRust &&
    (baseName(file).startsWith('rustup') || probe.stat(`${folder}/rustup`)?.size === probe.stat(file)?.size)
  )
    return rustupTool(probe, name);
  if (!folder.endsWith('pyenv/shims')) return file;
  const root = dirname(folder);
  const selected = (probe.environment.PYENV_VERSION ?? probe.value(`${root}/version`) ?? 'system').split(/[\s:]+/);
  return selected.map((version) => programAt(probe, `${root}/versions/${version}/bin/${name}`)).find(Boolean);
}

/** rustup's launchers may download a toolchain, so they are never run. */
function rustupTool(probe: Probe, name: string): string | undefined {
  const toolchain = probe.once(rustupToolchain, () => rustupToolchain(probe));
  return toolchain && programAt(probe, `${toolchain}/bin/${name}`);
}

function rustupToolchain(probe: Probe): string | undefined {
  const { HOME, RUSTUP_HOME = `${HOME}/.rustup`, RUSTUP_TOOLCHAIN } = probe.environment;
  const settings = probe.stat(RUSTUP_HOME) && probe.file(`${RUSTUP_HOME}/settings.toml`);
  const chosen = RUSTUP_TOOLCHAIN ?? /^default_toolchain *= *"(.*)"/m.exec(settings ?? '')?.[1];
  if (!settings || !chosen) return undefined;
  const installed = probe.folder(`${RUSTUP_HOME}/toolchains`) ?? [];
  const folder = installed.find((entry) => entry === chosen || entry.startsWith(`${chosen}-`));
  return folder && `${RUSTUP_HOME}/toolchains/${folder}`;
}

/** Where Xcode or the Command Line Tools are, in the order in which `xcode-select` looks. */
export function developerFolder(probe: Probe): string | undefined {
  return probe.once(developerFolder, () => {
    const { DEVELOPER_DIR } = probe.environment;
    const places = [
      ...(DEVELOPER_DIR ? [`${DEVELOPER_DIR}/Contents/Developer`, DEVELOPER_DIR] : []),
      '/var/db/xcode_select_link',
      '/Applications/Xcode.app/Contents/Developer',
      '/Library/Developer/CommandLineTools',
    ];
    return places.map((place) => probe.stat(place)?.path).find(Boolean);
  });
}
