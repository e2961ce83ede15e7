// Package databases and listings.
import type { Entry } from '../model.ts';
import { blocks, lines, pairs, words } from './text.ts';

export type Package = Entry<'packages'>;

export interface DebianPackage {
  name: string;
  version?: string;
  arch?: string;
  /** The source package, with its version in brackets if that differs. */
  source?: string;
  maintainer?: string;
  origin?: string;
  installed?: boolean;
}

const DEBIAN_FIELD = /^(Package|Status|Version|Architecture|Source|Maintainer|Origin|Vendor): *(.*)/gm;

/** dpkg's status file, or one of apt's lists. */
export function parseDebianControl(text: string): DebianPackage[] {
  const found: DebianPackage[] = [];
  for (const [, field, value = ''] of text.matchAll(DEBIAN_FIELD)) {
    if (field === 'Package') found.push({ name: value });
    const entry = found.at(-1);
    if (!entry) continue;
    if (field === 'Status') entry.installed = !/ (?:not-installed|config-files)$/.test(value);
    else if (field === 'Version') entry.version = value;
    else if (field === 'Architecture') entry.arch = value;
    else if (field === 'Source') entry.source = value;
    else if (field === 'Maintainer') entry.maintainer = value;
    else if (field !== 'Package') entry.origin = value;
  }
  return found;
}

export function debianSource({
  name,
  version,
  source = '',
}: DebianPackage): Pick<Package, 'source' | 'source_version'> {
  const [, sourceName = name, sourceVersion = version] = /^([^\s(]+)\s*(?:\((.+)\))?/.exec(source) ?? [];
  return { source: sourceName, source_version: sourceVersion };
}

/** `dpkg -l`, without the packages of which only settings remain. */
export function parseDpkgList(text: string): Package[] {
  const hasArch = /^\|\|\/.* Architecture/m.test(text);
  return lines(text).flatMap((line) => {
    const [codes = '', name, version, arch] = words(line);
    if (!name || !/^[uirph][iUFHWt]R?$/.test(codes)) return [];
    return [{ name: name.replace(/:.*/, ''), version, arch: hasArch ? arch : undefined, manager: 'dpkg' }];
  });
}

/** `rpm -qai`, or lines of name, epoch, version, release, time of installation, architecture, vendor and source RPM. */
export function parseRpm(text: string): Package[] {
  const rows = /^Name +:/m.test(text) ? blocks(text, /^Name {4,}: /).map(rpmInformation) : lines(text).map(rpmRow);
  const real = rows.filter(([name, , version]) => name !== 'gpg-pubkey' && version);
  // The vendor of glibc is taken as the vendor of the distribution.
  const maker = real.find(([name]) => name === 'glibc')?.[6];
  const firstWord = (vendor: string): string | undefined => words(vendor.replace(/^open(?=SUSE)/, ''))[0];
  return real.map(([name = '', epoch, version, release, , arch, vendor = '', sourceFile = '']) => {
    const withEpoch = (rest: string): string => (/^[1-9]/.test(epoch ?? '') ? `${epoch}:${rest}` : rest);
    // The source's file name has no epoch, so the package's own epoch is taken.
    const [, source, sourceVersion] = /^(\S+)-([^-]+-[^-]+)\.(?:no)?src\.rpm/.exec(sourceFile) ?? [];
    return {
      name,
      version: withEpoch(`${version}-${release}`),
      arch,
      manager: 'rpm',
      source,
      source_version: sourceVersion && withEpoch(sourceVersion),
      third_party: maker ? firstWord(vendor) !== firstWord(maker) : undefined,
    };
  });
}

function rpmRow(line: string): (string | undefined)[] {
  return line.includes('\t') ? line.split('\t') : words(line);
}

function rpmInformation(block: string): (string | undefined)[] {
  // Before rpm 4.9 a second column followed on the same lines.
  const fields = pairs(block.replace(/ (Vendor|Relocations|Build Date|Source RPM): /g, '\n$1: '));
  return ['Name', 'Epoch', 'Version', 'Release', 'Install Date', 'Architecture', 'Vendor', 'Source RPM'].map((name) =>
    fields.get(name),
  );
}

/** Alpine's /lib/apk/db/installed, with each package's files. Packages built from Alpine's own tree name a commit. */
export function parseApk(text: string): (Package & { files: string[] })[] {
  return text.split(/\n\n+/).flatMap((stanza) => {
    const fields = pairs(stanza);
    let folder = '';
    const files = lines(stanza).flatMap((line) => {
      if (line.startsWith('F:')) folder = `/${line.slice(2)}`;
      return line.startsWith('R:') ? [`${folder}/${line.slice(2)}`] : [];
    });
    const [name, third_party] = [fields.get('P'), !/^[\da-f]{40}/.test(fields.get('c') ?? '')];
    const [version, arch, source] = [fields.get('V'), fields.get('A'), fields.get('o') ?? name];
    return name ? [{ name, version, arch, manager: 'apk', source, source_version: version, third_party, files }] : [];
  });
}

/** The `desc` file of one pacman package. */
export function parsePacman(text: string): Package[] {
  const fields = new Map(blocks(text, /^%\w+%$/).map((block) => block.split('\n', 2) as [string, string]));
  const name = fields.get('%NAME%');
  const official = /@(?:archlinux|archlinuxarm|manjaro|artixlinux)\.org>/.test(fields.get('%PACKAGER%') ?? '');
  const third_party = !official;
  return name
    ? [{ name, version: fields.get('%VERSION%'), arch: fields.get('%ARCH%'), manager: 'pacman', third_party }]
    : [];
}

/** FreeBSD's `pkg query` with name, version and perhaps ABI and repository; or `pkg info`, long or short. */
export function parsePkg(text: string): Package[] {
  const entry = (name: string = '', version?: string, arch?: string, repository?: string): Package => ({
    name,
    version,
    arch,
    manager: 'pkg',
    third_party: repository ? !repository.startsWith('FreeBSD') : undefined,
  });
  if (/^Name +: /m.test(text)) {
    return blocks(text, /^Name {4,}: /).map((block) => {
      const fields = pairs(block);
      return entry(fields.get('Name'), fields.get('Version'), fields.get('Architecture'), fields.get('repository'));
    });
  }
  return lines(text).map((line) => {
    const [name = '', version, arch, repository] = words(line);
    const dash = name.lastIndexOf('-');
    const isShort = dash > 0 && (version === undefined || / {2}/.test(line) || !/\d/.test(version));
    return isShort ? entry(name.slice(0, dash), name.slice(dash + 1)) : entry(name, version, arch, repository);
  });
}

/** macOS's `pkgutil --pkg-info`. */
export function parseReceipts(text: string): Package[] {
  return blocks(text, /^package-id: /).map((block) => {
    const fields = pairs(block);
    const name = fields.get('package-id') ?? '';
    return { name, version: fields.get('version'), manager: 'receipt', third_party: !name.startsWith('com.apple.') };
  });
}
