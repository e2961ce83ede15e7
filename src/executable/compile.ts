import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import type { CacheOptions } from '../sources/model.ts';
import { BrigError } from '../system/errors.ts';
import { statOf } from '../system/files.ts';
import { sha256 } from '../system/hash.ts';
import { IS_COMPILED, ownPrefix } from '../system/locations.ts';
import { describeEnding, run } from '../system/process.ts';
import { keptFile } from './cache.ts';
import { checkExecutable } from './check.ts';
import { carriedExecutable } from './install.ts';
import { PROGRAM_FILE, readPackedProgram, unpackProgram } from './program.ts';
import { fetchRuntime } from './runtimes.ts';
import { hostTarget, type Target } from './targets.ts';

export const BUN_FLAGS: readonly string[] = [
  ...['--compile', '--bytecode', '--splitting', '--format=esm', '--minify', '--trim'],
  // Most of gather's code runs once, so the JIT compiler starts late. The other commands undo this with compileHotCode.
  '--compile-jit-policy=50',
  // Without these flags an executable obeys a .env or bunfig.toml in the folder that it is run from.
  ...['--no-compile-autoload-dotenv', '--no-compile-autoload-bunfig'],
];

/**
 * The path of this Brig's checked executable for `target`: the running one, or one in the cache, which is unpacked
 * from what a bundle left in our prefix or else compiled. The same Brig always gives the same bytes.
 */
export async function executableFor(target: Target, { cache, offline }: CacheOptions): Promise<string> {
  if (IS_COMPILED && target === hostTarget()) return process.execPath;
  const options = { cache: resolve(cache), offline };
  const packed = readPackedProgram();
  const name = `brig-${target}-${sha256(packed).slice(0, 16)}`;
  return keptFile(join(options.cache, 'executables'), name, async (scratch) => {
    const output = join(scratch, 'brig');
    const prefix = ownPrefix();
    const carried = prefix && carriedExecutable(prefix, target);
    if (carried && statOf(carried)) writeFileSync(output, gunzipSync(readFileSync(carried)), { mode: 0o755 });
    else await compile(packed, target, scratch, options);
    checkExecutable(readFileSync(output), target);
    return output;
  });
}

/** Writes `brig` into `folder`. */
async function compile(packed: Buffer, target: Target, folder: string, options: CacheOptions): Promise<void> {
  const compiler = await fetchRuntime(hostTarget(), options);
  const runtime = target === hostTarget() ? compiler : await fetchRuntime(target, options);
  layOutProgram(packed, folder);
  const inputs = [`--target=bun-${target}`, `--compile-executable-path=${runtime}`, `--asset=${PROGRAM_FILE}`];
  const args = ['build', ...BUN_FLAGS, ...inputs, 'executable.js', '--outfile=brig'];
  const outcome = await run(compiler, args, { cwd: folder, env: { TMPDIR: folder } });
  if (outcome.ok) return;
  throw new BrigError(
    /ENOSPC|EDQUOT|NoSpaceLeft/.test(outcome.stderr) ? 'DISK_FULL' : 'FAILED',
    `compiling for ${target}: Bun ${describeEnding(outcome)}\n${outcome.stderr.trim()}`,
    `Check that ${options.cache} has 500 MB free, or choose another --cache.`,
  );
}

function layOutProgram(packed: Buffer, folder: string): void {
  // The empty settings keep Bun from taking the settings of a project in a folder above.
  const files = { ...unpackProgram(packed).files, [PROGRAM_FILE]: packed, 'package.json': '{}', 'tsconfig.json': '{}' };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
}
