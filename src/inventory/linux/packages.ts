import { type Package, parseApk, parseDpkgList, parsePacman, parseRpm } from '../parsers/packages.ts';
import { baseName, lines, parsed, splitPair } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { DPKG_INFO, debianPackages } from './dpkg.ts';

const APK_DATABASE = '/lib/apk/db/installed';
const PACMAN_DATABASE = '/var/lib/pacman/local';

/** Debian's rpm package leaves these empty or absent. */
function hasRpmDatabase(probe: Probe): boolean {
  return ['/var/lib/rpm', '/usr/lib/sysimage/rpm'].some((folder) => probe.quiet.paths(folder).length > 0);
}

export async function packages(probe: Probe): Promise<Package[] | undefined> {
  const pacman = probe
    .folder(PACMAN_DATABASE)
    ?.flatMap((name) => parsePacman(probe.file(`${PACMAN_DATABASE}/${name}/desc`) ?? ''));
  const apk = parsed(probe.file(APK_DATABASE), parseApk)?.map(({ files: _, ...entry }) => entry);
  const direct = [debianPackages(probe), apk, pacman];
  const noneFound = !direct.some(Boolean);
  // rpm has had three formats of database, and is there wherever one of them is.
  const rpm = noneFound || hasRpmDatabase(probe) ? parsed(await probe.command('rpm'), parseRpm) : undefined;
  const listed = noneFound && !rpm?.length ? parsed(await probe.command('dpkg'), parseDpkgList) : undefined;
  const all = [...direct, rpm, listed];
  return all.some(Boolean) ? all.flatMap((found) => found ?? []) : undefined;
}

/** The package that owns each of the program files. */
export async function packageOwners(probe: Probe, programs: string[]): Promise<Map<string, string>> {
  // To find that a file has no owner takes reading every list, so only likely places are tried.
  const executables = programs.filter((path) => /^\/(?:usr|s?bin|lib\w*|opt|etc|srv|var\/(?:lib|opt))\//.test(path));
  if (executables.length === 0) return new Map();
  const owners = new Map<string, string>();
  // Where /bin is a link to /usr/bin, a package may list its files under either.
  const sought = new Map(
    executables.flatMap((path) =>
      [path, path.replace(/^\/usr(?=\/(?:s?bin|lib\w*)\/)/, '')].map((form) => [form, path]),
    ),
  );
  const claim = (owner: string, owns: (path: string) => boolean): void => {
    for (const [form, path] of sought) if (!owners.has(path) && owns(form)) owners.set(path, owner);
  };
  for (const { owner, file, root } of fileLists(probe, executables)) {
    if (owners.size === executables.length) break;
    const listing = probe.file(file) ?? '';
    claim(owner, (path) => listing.includes(`\n${path.slice(root.length)}\n`));
  }
  for (const { name, files } of parseApk(probe.file(APK_DATABASE) ?? '')) claim(name, (path) => files.includes(path));
  for (const line of hasRpmDatabase(probe) ? lines(await probe.command('rpm-file', executables)) : []) {
    const [owner = '', file] = splitPair(line, '\t') ?? [];
    claim(owner, (path) => path === file);
  }
  return owners;
}

/** The lists of dpkg and pacman. Those named like a program come first, so the rest often need not be read. */
function fileLists(probe: Probe, executables: string[]): { owner: string; file: string; root: string }[] {
  const lists = [
    ...probe
      .paths(DPKG_INFO, /\.list$/)
      .map((file) => ({ owner: baseName(file).replace(/(?::.*)?\.list$/, ''), file, root: '' })),
    ...probe
      .paths(PACMAN_DATABASE)
      .map((folder) => ({ owner: baseName(folder).replace(/(?:-[^-]+){2}$/, ''), file: `${folder}/files`, root: '/' })),
  ];
  const stems = executables.map((path) => baseName(path).slice(0, 3));
  const isLikely = ({ owner }: { owner: string }): boolean => stems.some((stem) => owner.includes(stem));
  return [...lists.filter(isLikely), ...lists.filter((list) => !isLikely(list))];
}
