// Finds this machine's shared libraries by name, as its loader would.
import { join } from 'node:path';
import { systemOf } from '../../recipes/model.ts';
import { statOf } from '../../system/files.ts';
import { run } from '../../system/process.ts';
import { which } from '../../system/which.ts';

const MULTIARCH = process.arch === 'x64' ? 'x86_64-linux-gnu' : 'aarch64-linux-gnu';
/** Where the loader looks even without its cache. */
const FOLDERS = ['/lib', '/usr/lib', '/usr/local/lib'].flatMap((lib) => [join(lib, MULTIARCH), `${lib}64`, lib]);

export async function libraryFinder(): Promise<(name: string) => string | undefined> {
  const listing = process.platform === 'linux' && which('ldconfig') ? (await run('ldconfig', ['-p'])).stdout : '';
  const cached = new Map<string, string>();
  for (const [, name = '', path = ''] of listing.matchAll(/^\s+(\S+) \([^)]*64[^)]*\) => (.+)/gm)) {
    if (!cached.has(name)) cached.set(name, path);
  }
  return (name) => cached.get(name) ?? FOLDERS.map((folder) => join(folder, name)).find((path) => statOf(path));
}

const STANDARD = {
  linux:
    /^(ld-linux.*|ld-musl.*|libc\.musl.*|lib(c|m|mvec|dl|rt|pthread|util|resolv|anl|gcc_s|stdc\+\+|c\+\+|c\+\+abi|atomic|gomp|quadmath)\.so(\.\d+)*)$/,
  // The base system of FreeBSD 14 has these, and more.
  freebsd:
    /^lib(c|m|dl|rt|thr|stdthreads|sys|util|execinfo|gcc_s|c\+\+|cxxrt|kvm|devstat|procstat|elf|crypt|casper|cap_dns|ncursesw|tinfow)\.so\.\d+$/,
  darwin: /^\/(usr\/lib|System\/Library)\//,
};

/** Whether a library comes with the target's C and C++ libraries. */
export function isStandardLibrary(library: string, target: string): boolean {
  return STANDARD[systemOf(target)].test(library);
}
