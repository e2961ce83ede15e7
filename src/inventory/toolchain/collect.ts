// The `toolchain` section, from which `configure --for` learns what a bundle must carry for this host.
import { dirname } from 'node:path';
import { mountOf } from '../common/remote.ts';
import type { Section } from '../model.ts';
import { parsed } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { readRestrictions } from './restrictions.ts';
import { BUILD_TOOLS, developerFolder, findTools, UTILITIES } from './tools.ts';
import { type PackageVersion, packagesOf, packageVersions, toolVersion } from './versions.ts';

type Toolchain = Section<'toolchain'>;

export interface SystemFacts {
  /** As `uname -m` gives it. */
  arch?: string;
  /** Needed on macOS and FreeBSD, where the C library has no version of its own. */
  os_version?: string;
}

const ARCHITECTURES: Record<string, string> = { x86_64: 'x64', amd64: 'x64', aarch64: 'arm64' };

export async function toolchain(section: Probe, { arch, os_version }: SystemFacts): Promise<Toolchain | undefined> {
  // A folder in PATH that can't be read is of no use to a build either, so failed reads are not faults here.
  const probe = section.quiet;
  const files = findTools(probe);
  // Every real host has `sh`, so this is a recording that holds no programs.
  if (files.size === 0) return undefined;
  if (probe.environment.PATH?.split(':').some((folder) => probe.isRemote(folder)))
    section.report('ok', 'folders of PATH on remote mounts were not searched');
  const packages = BUILD_TOOLS.flatMap((name) => packagesOf(probe, files.get(name) ?? ''));
  const packaged = await packageVersions(probe, [...packages, 'libc6', 'glibc', 'musl']);
  const tools = [...BUILD_TOOLS, ...UTILITIES].map(async (name) => {
    const file = files.get(name);
    const version = file && BUILD_TOOLS.includes(name) ? await toolVersion(probe, name, file, packaged) : undefined;
    return { name, present: file !== undefined, version: version ?? null };
  });
  const system = probe.platform.toLowerCase();
  const libc = system === 'linux' ? await linuxLibc(probe, packaged) : { name: system, version: os_version ?? null };
  return {
    target: arch && `${system}-${ARCHITECTURES[arch] ?? arch}${libc.name === 'musl' ? '-musl' : ''}`,
    libc,
    tools: await Promise.all(tools),
    ...headers(probe, files.get('cc')),
    ...readRestrictions(probe),
    prefix: await describeFolder(probe, probe.prefix),
    temp: await describeFolder(probe, probe.environment.TMPDIR || '/tmp'),
  };
}

/** A glibc system may have musl installed too, and Alpine may have a glibc loader from gcompat. */
async function linuxLibc(probe: Probe, packaged: PackageVersion): Promise<NonNullable<Toolchain['libc']>> {
  const glibc = probe.stat('/lib64/ld-linux-x86-64.so.2') ?? probe.stat('/lib/ld-linux-aarch64.so.1');
  const [musl] = !glibc || probe.stat('/etc/alpine-release') ? probe.paths('/lib', /^ld-musl-.*\.so\.1$/) : [];
  // Each loader prints the version of its library.
  const ask = async (...line: string[]): Promise<string | undefined> =>
    /\bversion (\d+(?:\.\d+)+)/i.exec((await probe.command('version-libc', line)) ?? '')?.[1];
  if (musl) return { name: 'musl', version: packaged(['musl']) ?? (await ask(musl)) ?? null };
  const version =
    /\/ld-(\d+\.\d+)\.so$/.exec(glibc?.path ?? '')?.[1] ??
    packaged(['libc6', 'glibc']) ??
    (glibc && (await ask(glibc.path, '--version')));
  return { name: 'glibc', version: version ?? null };
}

function headers(probe: Probe, compiler: string | undefined): Toolchain {
  const include = probe.platform === 'Darwin' ? appleHeaders(probe) : '/usr/include';
  // A compiler from Nix, conda or the like has its headers in a place of its own.
  const isUnknown = probe.platform !== 'Darwin' && compiler !== undefined && !/^\/(?:usr\/)?(?:bin|lib)/.test(compiler);
  const has = (...files: string[]): boolean | null =>
    files.some((file) => include && probe.stat(`${include}/${file}`)) || (isUnknown ? null : false);
  const cxxVersions = (include && probe.folder(`${include}/c++`)) || [];
  return {
    c_headers: has('stdio.h'),
    cxx_headers: has(...cxxVersions.map((version) => `c++/${version}/vector`)),
    kernel_headers: has(probe.platform === 'Linux' ? 'linux/if_packet.h' : 'net/bpf.h'),
  };
}

function appleHeaders(probe: Probe): string | undefined {
  const places = ['SDKs', 'Platforms/MacOSX.platform/Developer/SDKs'];
  return parsed(developerFolder(probe), (developer) =>
    places.map((place) => probe.stat(`${developer}/${place}/MacOSX.sdk/usr/include`)?.path).find(Boolean),
  );
}

/** A folder that does not exist yet would be created on the file system of its nearest ancestor. */
async function describeFolder(probe: Probe, path: string): Promise<NonNullable<Toolchain['prefix']>> {
  let [folder, found] = [path, probe.stat(path)];
  while (!found && !probe.isRemote(folder) && dirname(folder) !== folder) {
    folder = dirname(folder);
    found = probe.stat(folder);
  }
  const mount = await mountOf(probe, found?.path ?? folder);
  return {
    free_bytes: (found && probe.localSpace(found.path)?.available) ?? null,
    noexec: mount?.options.includes('noexec') ?? null,
  };
}
