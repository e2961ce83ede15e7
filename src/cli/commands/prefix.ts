import { resolve } from 'node:path';
import type { Command } from 'commander';
import type { PrefixPruning } from '../../prefix/prune.ts';
import { BrigError, Exit } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { defaultPrefix, PREFIX_STATE } from '../../system/locations.ts';
import { formatTable, print, printJson } from '../../system/output.ts';
import { notice, warn } from '../../system/progress.ts';
import { formatBytes, formatCount, plural } from '../../system/units.ts';
import { addExamples } from '../options.ts';

interface Flags {
  prefix?: string;
  json?: boolean;
  withDependants?: boolean;
  remove?: boolean;
}

const DIR = 'the prefix, as with --prefix';

export function define(command: Command): void {
  command.description('List, verify, move and remove what configure has installed in a prefix.');
  addExamples(command, [
    ['brig prefix list', 'what is installed'],
    ['brig prefix verify --prefix /opt/lab', 'find files that have changed since they were installed'],
  ]);
  addExamples(subcommand(command, 'list', 'List the installed packages.').argument('[dir]', DIR).action(list), [
    ['brig prefix list --json', 'with licences, dependencies and the bundle that each came in'],
  ]);
  addExamples(
    subcommand(command, 'verify', 'Compare installed files with their receipts; exit 1 if any differs.')
      .argument('[names...]', 'the packages to check (default: all)')
      .action(verify),
    [['brig prefix verify tcpdump', 'check one package']],
  );
  addExamples(
    subcommand(command, 'hashes', "Print each file's path, size and SHA-256, for an administrator to approve.")
      .argument('[dir]', DIR)
      .action(hashes),
    [['brig prefix hashes --prefix /opt/lab', "the lines of a file for fapolicyd's trust.d"]],
  );
  addExamples(
    subcommand(command, 'remove', 'Remove packages, and the builds that are kept of them.')
      .argument('<names...>', 'the packages to remove')
      .option('--with-dependants', 'also remove the packages that need them')
      .action(remove),
    [['brig prefix remove libpcap --with-dependants', 'remove a library, and what was built on it']],
  );
  addExamples(
    subcommand(
      command,
      'clean',
      'Prune, and also delete build logs, build tools, and the builds that are kept for rolling back.',
    )
      .argument('[dir]', DIR)
      .action(clean),
    [['brig prefix clean', 'free space after an upgrade that you will not roll back']],
  );
  addExamples(
    subcommand(
      command,
      'prune',
      'Delete the builds and bundle files that neither the next update nor one rollback needs.',
    )
      .argument('[dir]', DIR)
      .action(prune),
    [['brig prefix prune', 'free space after several updates']],
  );
  addExamples(
    subcommand(
      command,
      'trust',
      'Make the prefix refuse bundles that none of its keys has signed. With no key, list them.',
    )
      .argument('[keys...]', 'minisign public keys, or their files')
      .option('--remove', 'stop trusting these keys, which may be given by their ids')
      .action(trust),
    [['brig prefix trust release.pub --prefix /opt/lab', 'check every later install as --key would']],
  );
  addExamples(
    subcommand(command, 'move', 'Move a prefix of relocatable packages to another folder.')
      .argument('<new>', 'a new or empty folder')
      .action(move),
    [
      [
        'brig prefix move /data/lab --prefix /opt/lab',
        'move it, or name the packages that would have to be built again',
      ],
    ],
  );
}

function subcommand(parent: Command, name: string, description: string): Command {
  return parent
    .command(name)
    .description(description)
    .option('-p, --prefix <dir>', 'the prefix (default: the one that Brig is in, else ~/.local/share/brig)')
    .option('--json', 'print the result as JSON');
}

function prefixOf(given: string | undefined): string {
  return resolve(given ?? defaultPrefix());
}

/** The prefix may also be given as the first word, before any names. */
function splitWords([first, ...rest]: string[], flags: Flags): { prefix: string; names: string[] } {
  if (first === undefined) return { prefix: prefixOf(flags.prefix), names: [] };
  const isPrefix = !flags.prefix && (first.includes('/') || statOf(resolve(first, PREFIX_STATE)));
  return isPrefix
    ? { prefix: prefixOf(first), names: rest }
    : { prefix: prefixOf(flags.prefix), names: [first, ...rest] };
}

async function list(folder: string | undefined, flags: Flags): Promise<void> {
  const { listPrefix } = await import('../../prefix/maintain.ts');
  const listing = listPrefix(prefixOf(flags.prefix ?? folder));
  if (flags.json) return printJson(listing);
  const rows = listing.packages.map(({ name, version, files, size, installed_at, bundle, prebuilt }) => [
    name,
    version,
    formatCount(files),
    formatBytes(size),
    installed_at.slice(0, 10),
    `${bundle?.name ?? 'sources'}${prebuilt ? ', prebuilt' : ''}`,
  ]);
  print(formatTable([['Package', 'Version', 'Files', 'Size', 'Installed', 'From'], ...rows], [2, 3]));
}

async function verify(words: string[], flags: Flags): Promise<void> {
  const { verifyPrefix } = await import('../../prefix/maintain.ts');
  const { prefix, names } = splitWords(words, flags);
  const result = await verifyPrefix(prefix, names);
  if (!result.ok) process.exitCode = Exit.differs;
  if (flags.json) return printJson(result);
  if (result.ok) return print(`${prefix}: ${plural(result.files, 'file')} checked, and none has changed.`);
  print(formatTable(result.differences.map((each) => [each.difference, each.package, each.path])));
  notice('Running configure again, as it was first run, puts files back; it leaves edits under etc/ and var/.');
}

async function hashes(folder: string | undefined, flags: Flags): Promise<void> {
  const { listHashes } = await import('../../prefix/hashes.ts');
  const prefix = prefixOf(flags.prefix ?? folder);
  const files = listHashes(prefix);
  if (flags.json) printJson({ prefix, files });
  else print(files.map(({ path, size, sha256 }) => `${path} ${size} ${sha256}`).join('\n'));
}

async function remove(words: string[], flags: Flags): Promise<void> {
  const { removePackages } = await import('../../prefix/maintain.ts');
  const { prefix, names } =
    words.length > 1 ? splitWords(words, flags) : { prefix: prefixOf(flags.prefix), names: words };
  const receipts = await removePackages(prefix, names, flags.withDependants ?? false);
  const removed = receipts.map(({ name, version }) => ({ name, version }));
  if (flags.json) printJson({ prefix, removed });
  else print(`Removed ${removed.map(({ name, version }) => `${name} ${version}`).join(', ')}.`);
}

async function clean(folder: string | undefined, flags: Flags): Promise<void> {
  const { prunePrefix } = await import('../../prefix/prune.ts');
  const result = await prunePrefix(prefixOf(flags.prefix ?? folder), { clean: true });
  if (flags.json) printJson(result);
  else print(`Deleted the logs, any build tools, ${describePruning(result)}.`);
}

async function prune(folder: string | undefined, flags: Flags): Promise<void> {
  const { prunePrefix } = await import('../../prefix/prune.ts');
  const result = await prunePrefix(prefixOf(flags.prefix ?? folder), { clean: false });
  if (flags.json) printJson(result);
  else print(`Deleted ${describePruning(result)}.`);
}

function describePruning({ deleted, entries, freed }: PrefixPruning): string {
  return `${plural(deleted.length, 'earlier build')} and ${plural(entries, 'file')} of earlier bundles (${formatBytes(freed)})`;
}

async function trust(words: string[], flags: Flags): Promise<void> {
  const { changeTrust, readTrust } = await import('../../bundle/read/trust.ts');
  const { encodePublicKey, formatKeyId } = await import('../../bundle/minisign/keys.ts');
  const prefix = prefixOf(flags.prefix);
  if (flags.remove && words.length === 0)
    throw new BrigError('USAGE', '--remove needs a key, or its id', '`brig prefix trust` lists the keys.');
  const trusted = words.length > 0 ? await changeTrust(prefix, words, !!flags.remove) : readTrust(prefix);
  const keys = trusted.keys.map((key) => ({ key_id: formatKeyId(key.id), public_key: encodePublicKey(key) }));
  if (flags.json) return printJson({ prefix, keys });
  if (keys.length === 0) return print(`${prefix} has no trusted key, so it takes any bundle.`);
  print(`${prefix} takes only bundles that are signed by:`);
  for (const { key_id, public_key } of keys) print(`  ${key_id}  ${public_key}`);
}

async function move(folder: string, flags: Flags): Promise<void> {
  const { checkPrefixPath } = await import('../../building/preflight/prefix-path.ts');
  const { movePrefix } = await import('../../prefix/move/move.ts');
  checkPrefixPath(resolve(folder));
  const { readyMadeMover } = await import('../../building/ready-made/move.ts');
  const result = await movePrefix(prefixOf(flags.prefix), resolve(folder), readyMadeMover);
  if (flags.json) return printJson(result);
  const { from, prefix, packages, mention_old_path, files_left } = result;
  print(`Moved ${plural(packages.length, 'package')} from ${from} to ${prefix}. To use them: . ${prefix}/env.sh`);
  if (mention_old_path.length > 0) warn(`these files of yours still name ${from}: ${mention_old_path.join(', ')}`);
  if (files_left) notice(`${from} still holds files that are not Brig's.`);
}
