// Finds out which make and compiler this machine has.
import { readdirSync } from 'node:fs';
import { statOf } from '../../system/files.ts';
import { run } from '../../system/process.ts';
import { which } from '../../system/which.ts';
import { processorOf } from './triples.ts';

export interface HostToolchain {
  /** Undefined where there is no make, or only BSD's. */
  gnuMake: string | undefined;
  /** Such as `gcc 12.2.0`. */
  compiler: string | undefined;
  usesLld: boolean;
}

const TIMEOUT_MS = 30_000;
const APPLE_STUB = /^\/usr\/bin\/(?:cc|c\+\+|gcc|g\+\+|clang(?:\+\+)?|make|m4|flex|bison|yacc|git|python3)$/;
const APPLE_DEVELOPER_FOLDERS = [
  '/var/db/xcode_select_link',
  '/Applications/Xcode.app/Contents/Developer',
  '/Library/Developer/CommandLineTools',
];

/** The program that serves as this tool. GNU make is `gmake` on the BSDs. */
export function findTool(tool: string, path: string): string | undefined {
  const makes = process.platform === 'freebsd' ? ['gmake', 'make'] : ['make', 'gmake'];
  const found = (tool === 'make' ? makes : [tool]).map((name) => which(name, path)).find(Boolean);
  return found && !isAppleStub(found) ? found : undefined;
}

/** The names on `path` that give a compiler's version or this machine's triple, such as `x86_64-linux-gnu-gcc-12`. */
export function otherCompilerNames(path: string, target: string): string[] {
  const compiler = '(gcc|g\\+\\+|clang|clang\\+\\+)';
  const pattern = new RegExp(
    `^(${processorOf(target)}-(\\w+-)?linux(-gnu|-musl)?-${compiler}(-\\d+)?|${compiler}-?\\d+)$`,
  );
  const names = path.split(':').flatMap((folder) => {
    try {
      return readdirSync(folder);
    } catch {
      return [];
    }
  });
  return [...new Set(names.filter((name) => pattern.test(name)))];
}

/** Every Mac has these programs, but without Apple's developer tools the programs only offer to download the tools. */
function isAppleStub(path: string): boolean {
  if (process.platform !== 'darwin' || !APPLE_STUB.test(path)) return false;
  return ![process.env.DEVELOPER_DIR, ...APPLE_DEVELOPER_FOLDERS].some((folder) => folder && statOf(folder));
}

export async function inspectHostToolchain(env: Record<string, string>): Promise<HostToolchain> {
  const [make, cc] = ['make', 'cc'].map((tool) => findTool(tool, env.PATH ?? ''));
  const ask = async (program: string | undefined, ...args: string[]): Promise<string> =>
    program ? (await run(program, args, { cwd: '/', env, input: '', timeoutMs: TIMEOUT_MS })).stdout : '';
  const [makeVersion, macros, linkerVersion] = await Promise.all([
    ask(make, '--version'),
    ask(cc, '-dM', '-E', '-'),
    ask(cc, '-Wl,--version'),
  ]);
  return {
    gnuMake: makeVersion.includes('GNU Make') ? make : undefined,
    compiler: compilerOf(macros),
    usesLld: /\bLLD\b/.test(linkerVersion),
  };
}

/** Clang also defines GCC's macros, so it is looked for first. */
function compilerOf(macros: string): string | undefined {
  const version = (...names: string[]): string =>
    names.map((name) => new RegExp(`^#define __${name}__ (\\d+)`, 'm').exec(macros)?.[1] ?? '').join('.');
  const [clang, gcc] = [
    version('clang_major', 'clang_minor', 'clang_patchlevel'),
    version('GNUC', 'GNUC_MINOR', 'GNUC_PATCHLEVEL'),
  ];
  if (/^\d/.test(clang)) return `clang ${clang}`;
  return /^\d/.test(gcc) ? `gcc ${gcc}` : undefined;
}

/** Changes when one of the tools is replaced. The tools' folders are left out, since they differ from user to user. */
export function identityOfTools(tools: readonly string[], path: string): string[] {
  return tools.map((tool) => {
    const status = statOf(findTool(tool, path) ?? '');
    return `${tool} ${status?.size} ${status?.mtimeMs}`;
  });
}
