// Runs the scripts that packages carry to finish their own installation, and lists the files that the scripts write.
import { lstatSync, readFileSync, readlinkSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { EDITABLE } from '../../prefix/placement.ts';
import type { InstalledFile } from '../../prefix/receipts.ts';
import { hashOf, listTree } from '../../prefix/tree.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { describeEnding, run } from '../../system/process.ts';
import { notice } from '../../system/progress.ts';
import { SYSTEM_PATH } from '../../system/which.ts';
import { CONDA_FOLDER, type CondaPackage } from '../model.ts';
import type { Listed } from './commands.ts';
import { activationOf, shellForScripts } from './launchers.ts';

export interface Installed {
  record: CondaPackage;
  files: InstalledFile[];
}

/** Where the scripts run. */
export interface Site {
  /** Holds the prefix's files. */
  folder: string;
  /** The path at which `sandbox` shows that folder. */
  path: string;
  /** A command line that runs the words after it with no network. */
  sandbox: readonly string[];
  /** A folder for the scripts' home and temporary files. */
  scratch: string;
}

const TIMEOUT_MS = 30 * 60_000;
const MESSAGES = '.messages.txt';
const LINES_SHOWN = 10;

/** The paths of a package's link scripts in the prefix, in the order in which they run. */
export function linkScriptsOf({ record, files }: Listed): string[] {
  const paths = ['pre-link', 'post-link'].map((action) => `${CONDA_FOLDER}/bin/.${record.name}-${action}.sh`);
  return paths.filter((path) => files.some((file) => file.path === path));
}

/**
 * Runs the scripts of `added`, in order. `all` are the environment's packages, including `added`. A file that a script
 * writes belongs to the script's package. `verify` skips most such files, since another script may write them again.
 * Each affected package in `all` gets a new `files` array, and the old array stays unchanged.
 */
export async function runLinkScripts(
  added: readonly Installed[],
  all: readonly Installed[],
  site: Site,
): Promise<void> {
  for (const each of added) {
    for (const script of linkScriptsOf(each)) {
      const before = stateOf(site.folder);
      await runScript(script, each, all, site);
      const written = new Set(
        [...stateOf(site.folder)].flatMap(([path, state]) => (before.get(path) === state ? [] : path)),
      );
      for (const owner of all) {
        const own = owner.files.filter(({ path }) => written.has(path));
        if (own.length === 0) continue;
        owner.files = owner.files.map((file) =>
          own.includes(file) && file.type === 'file' ? { ...file, volatile: true } : file,
        );
      }
      for (const path of written)
        if (!before.has(path)) each.files = [...each.files, await describe(site.folder, path)];
    }
  }
}

function stateOf(root: string): Map<string, string> {
  const paths = listTree(root, CONDA_FOLDER).filter((path) => !path.includes('/__pycache__'));
  return new Map(
    paths.map((path) => {
      const { ino, size, mtimeMs } = lstatSync(join(root, path));
      return [path, `${ino} ${size} ${mtimeMs}`];
    }),
  );
}

async function describe(root: string, path: string): Promise<InstalledFile> {
  const at = join(root, path);
  const status = lstatSync(at);
  if (status.isSymbolicLink()) return { path, type: 'link', target: readlinkSync(at) };
  if (!status.isFile()) return { path, type: 'folder' };
  const [{ size, mode, mtimeMs }, sha256] = [status, await hashOf(at, status.size)];
  const file = { path, type: 'file', sha256, size, mode: mode & 0o777, mtime: Math.round(mtimeMs) } as const;
  // Settings and data are compared, or else a removal or a move would delete the user's edits.
  return EDITABLE.test(path) ? file : { ...file, volatile: true };
}

async function runScript(script: string, { record }: Installed, all: readonly Installed[], site: Site): Promise<void> {
  const { folder, path, sandbox, scratch } = site;
  const environment = join(path, CONDA_FOLDER);
  const env = {
    ...{ PATH: `${environment}/bin:${SYSTEM_PATH}`, HOME: scratch, TMPDIR: scratch, LC_ALL: 'C' },
    ...{ PREFIX: environment, CONDA_PREFIX: environment, PKG_NAME: record.name, PKG_VERSION: record.version },
    PKG_BUILDNUM: String(record.build_number),
  };
  const activation = activationOf([record.name], { prefix: path, packages: all, locate: (file) => join(folder, file) });
  const command = [...activation, 'cd "$PREFIX" && . "$0"'].join('\n');
  const [program = '', ...args] = [...sandbox, shellForScripts(), '-c', command, join(path, script)];
  const outcome = await run(program, args, { cwd: '/', env, timeoutMs: TIMEOUT_MS });
  const messages = join(folder, CONDA_FOLDER, MESSAGES);
  const said = statOf(messages) ? readFileSync(messages, 'utf8').trim() : '';
  rmSync(messages, { force: true });
  if (outcome.ok && said) notice(`conda:${record.name} says: ${said}`);
  if (outcome.ok) return;
  const output = [said, outcome.stdout, outcome.stderr].join('\n').split('\n').filter(Boolean).slice(-LINES_SHOWN);
  throw new BrigError(
    'BUILD',
    [`conda:${record.name} ${record.version}: its script ${script} ${describeEnding(outcome)}`, ...output].join('\n  '),
    'Such scripts run with no network. Ask for another version, or leave the package out.',
  );
}
