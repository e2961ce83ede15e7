// The stable code of each kind of error. docs/troubleshooting.md explains each, and `brig manual CODE` prints that.
// Never rename or reuse a code. When you reword a message, change its phrase here; a test finds phrases that are gone.
import { BrigError, Exit, type ExitCode } from './errors.ts';

const PREFIX = 'ERR_BRIG_';

/**
 * By exit code: each error code, with the phrases that identify its messages. The first match wins. The last code of
 * each group has no phrases, and is for every other error with that exit code.
 */
export const ERROR_KINDS: Partial<Record<ExitCode, Record<string, readonly string[]>>> = {
  [Exit.usage]: {
    OUTPUT_IS_INPUT: ['the output would replace this file'],
    FILE_IN_THE_WAY: [
      'Brig did not write',
      'already exists',
      'is in the way',
      'would be replaced',
      'is not an empty folder',
    ],
    NEWER_FORMAT: ['written by a newer Brig', 'is newer than this Brig'],
    LIMIT: ['than the limit of', 'that have no recipe (', 'levels deep', 'nested too deeply', 'unpacks to more than'],
    SYNTAX: ['not valid JSON', 'not valid TOML', 'not a valid property list', 'not a text file'],
    NO_RECIPE: ['no recipe named'],
    VERSION_CONFLICT: ['no version of', 'in a cycle', 'too many combinations of versions'],
    NOT_A_BUNDLE: ['not a Brig bundle'],
    KEY: ['not a minisign', 'is a secret key', 'is a public key', 'wrong password for this key', 'needs a password'],
    PREFIX_PATH: ["a prefix can't have", 'the path is too long for prebuilt packages'],
    PREFIX_MOVED: ['has been moved or copied', 'would have to be built again'],
    NOT_INSTALLED: ['Brig has installed nothing here', 'not installed in'],
    BAD_TRACE: ['not a pcap or pcapng trace', 'damaged after packet', "this engine can't decode"],
    DAMAGED_RECORD: ['this record is damaged', ': damaged'],
    NO_TOOLCHAIN: ['toolchain section'],
    NOT_AN_INVENTORY: ['not an inventory', 'not a valid inventory'],
    NOT_RESULTS: [
      'not a results folder',
      'no benchmark results',
      'neither benchmark results',
      'no such results folder',
    ],
    NO_HOST: ['there is no store here', 'no host "', 'has no version', 'could mean'],
    NO_TERMINAL: ['there is no terminal to ask on'],
    NO_FILE: ['no such file', 'no such folder', 'no such trace'],
    RECIPE: ['.toml:'],
    USAGE: [],
  },
  [Exit.missing]: {
    REQUIREMENTS: ['nothing was built, because this is missing'],
    HOST_LACKS: ['this is missing on the offline machine', 'Brig has no compiler for'],
    BASE_MISSING: ['needs its base', 'is in its base'],
    WRONG_TARGET: ['has no executable for'],
    DISK_FULL: [
      'no space left',
      'disk quota',
      'too large for this file system',
      'the build failed',
      'and its disk has',
    ],
    PERMISSION: ['permission denied', 'operation not permitted', 'is read-only', "can't be written", 'can be written'],
    NO_ENGINE: ['or on PATH'],
    NO_NAMESPACES: ['namespaces'],
    NO_PROGRAM: ['not found', "can't be run", 'is not installed', 'neither is installed', 'this machine has no'],
    MISSING: [],
  },
  [Exit.network]: {
    NOT_CACHED: ['is not in the cache, and this run is offline'],
    CERTIFICATE: ["the server's certificate"],
    MIRROR: ['apt could not get', 'apt could not download', "apt's mirror has", "apt's mirror does not serve"],
    INDEX_MAPPING: ["has a mapping that Brig's"],
    SERVER_REFUSED: ['the server answered', ': answered', 'redirects to'],
    NETWORK: [],
  },
  [Exit.integrity]: {
    SIGNATURE: ['not signed', 'not by the given key', 'the signature does not match'],
    PARTS: ['this part is', 'these parts are', 'swapped'],
    DAMAGED_BUNDLE: ['failed verification', 'changed since the bundle was verified'],
    CHECKSUM: ['has the wrong checksum', 'a web page came in place of the file', 'has moved from its pinned commit'],
    UNSAFE_ARCHIVE: ['unsafe archive', 'leads out of the source tree'],
    ARCHIVE_LIMIT: ['more than the limit of'],
    INTEGRITY: [],
  },
  [Exit.failed]: {
    PATCH: ['does not apply to', 'the source has no'],
    UNDECLARED: ['the bundle neither carries nor requires'],
    FILE_CONFLICT: ['both install'],
    BUILD: ['failed: `', 'the build did not make', 'its source has no configure'],
    TRIAL: ['failed; '],
    FAILED: [],
  },
  [Exit.partial]: { PARTIAL: [] },
};

/** Any error that is not a BrigError is a bug. */
const INTERNAL = `${PREFIX}INTERNAL`;
const REPORT_IT = 'This is a fault in Brig. Please report it, with the output under BRIG_DEBUG=1.';

export function allErrorCodes(): string[] {
  return [...Object.values(ERROR_KINDS).flatMap((kinds) => Object.keys(kinds).map((name) => PREFIX + name)), INTERNAL];
}

export function stableCodeOf(error: unknown): string {
  if (!(error instanceof BrigError)) return INTERNAL;
  const kinds = Object.entries(ERROR_KINDS[error.exitCode] ?? {});
  if (error.kind !== kinds.at(-1)?.[0]) return PREFIX + error.kind;
  // The output of another program is quoted on lines that start with `|`. Its words must not decide the code.
  const text = error.message.replace(/^ *\|.*$/gm, '');
  const match = kinds.find(([, phrases]) => phrases.length === 0 || phrases.some((phrase) => text.includes(phrase)));
  return match ? PREFIX + match[0] : INTERNAL;
}

/** The line under an error's message: the next step, and where to read more. */
export function adviceFor(error: unknown): string {
  const hint = error instanceof BrigError ? error.hint : REPORT_IT;
  return `${hint ? `${hint} ` : ''}(More help: brig manual ${stableCodeOf(error)})`;
}
