// Most targets can't be run where they are compiled, and a fault would show only on the offline machine. So each
// executable is checked.
import { compareDotted } from '../system/dotted.ts';
import { BrigError } from '../system/errors.ts';
import type { Binary } from './binary.ts';
import { readElf } from './elf.ts';
import { findSignatureFault, readMachO } from './macho.ts';
import { OLDEST, type Target } from './targets.ts';

interface Platform {
  format: Binary['format'];
  loader: RegExp;
  /** What a bare installation of the system has, and so all that the executable may need. */
  libraries: RegExp;
  oldest?: string;
}

const PLATFORMS = {
  glibc: {
    format: 'elf',
    loader: /^\/lib(64)?\/ld-linux-/,
    libraries: /^(libc|libm|libdl|libpthread|ld-linux-[\w-]+)\.so\.\d$/,
    oldest: OLDEST.glibc,
  },
  musl: { format: 'elf', loader: /^\/lib\/ld-musl-/, libraries: /^(libc\.musl-\w+|libstdc\+\+)\.so\.\d$/ },
  freebsd: { format: 'elf', loader: /^\/libexec\/ld-elf\.so\.1$/, libraries: /^lib(c|m|thr|c\+\+|cxxrt)\.so\.\d$/ },
  darwin: { format: 'mach-o', loader: /^\/usr\/lib\/dyld$/, libraries: /^\/usr\/lib\//, oldest: OLDEST.macos },
} satisfies Record<string, Platform>;

function platformOf(target: Target): Platform {
  if (target.startsWith('darwin')) return PLATFORMS.darwin;
  if (target.startsWith('freebsd')) return PLATFORMS.freebsd;
  return target.endsWith('musl') ? PLATFORMS.musl : PLATFORMS.glibc;
}

/** Checks an executable's format, architecture, loader, libraries and, for macOS, signature. */
export function checkExecutable(bytes: Buffer, target: Target): void {
  let fault: string | undefined;
  try {
    fault = findFault(bytes, target);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    fault = 'it is cut short or damaged';
  }
  if (fault === undefined) return;
  throw new BrigError(
    'FAILED',
    `the executable compiled for ${target} would not run there: ${fault}`,
    'Leave this target out of --target, and please report the fault.',
  );
}

function findFault(bytes: Buffer, target: Target): string | undefined {
  const { format, loader, libraries, oldest } = platformOf(target);
  const binary = readElf(bytes) ?? readMachO(bytes);
  if (binary?.format !== format) return `it is not in the 64-bit ${format} format`;
  if (binary.arch !== target.split('-')[1]) return `its architecture is ${binary.arch}`;
  if (!loader.test(binary.loader ?? '')) return `its loader is ${binary.loader ?? 'missing'}`;
  const foreign = binary.libraries.filter((name) => !libraries.test(name));
  if (foreign.length > 0) return `it needs ${foreign.join(', ')}`;
  if (oldest && compareDotted(binary.oldestSystem ?? oldest, oldest) > 0) {
    return `it needs version ${binary.oldestSystem} of the system, and ${oldest} is promised`;
  }
  return format === 'mach-o' ? findSignatureFault(bytes) : undefined;
}
