import type { Command } from 'commander';
import type { ReadOptions } from '../../bundle/read/read.ts';
import { Exit } from '../../system/errors.ts';
import { defaultCache } from '../../system/locations.ts';
import { print, printJson } from '../../system/output.ts';
import { formatBytes, plural } from '../../system/units.ts';
import { addLimitOptions, type LimitFlags, limitsOf, nonEmpty } from '../bundle-options.ts';
import { addExamples, repeated } from '../options.ts';

interface ReadFlags extends LimitFlags {
  key?: string;
  cache?: string;
  json?: boolean;
}

interface KeygenFlags {
  output?: string;
  secretKey?: string;
  publicKey?: string;
  password: boolean;
  force?: boolean;
  json?: boolean;
}

const BUNDLE = 'an archive, any one of its parts, a folder, a URL, or - for standard input';

export function define(command: Command): void {
  command.description(
    'Verify, inspect, check and compare bundles, and make signing keys. `configure` writes and installs them.',
  );
  addExamples(command, [
    ['brig bundle verify bundle.tar --key brig.pub', 'check every entry, and who signed it'],
    ['brig bundle inspect bundle.tar', 'what it holds, and what the offline machine must have'],
  ]);
  defineVerify(command.command('verify'));
  defineInspect(command.command('inspect'));
  defineCheck(command.command('check'));
  defineDiff(command.command('diff'));
  defineKeygen(command.command('keygen'));
}

function addReadOptions(command: Command): Command {
  command
    .option('--key <pubkey>', 'refuse a bundle that this minisign public key has not signed', nonEmpty)
    .option('--cache <dir>', 'where a bundle from a URL or a pipe is kept while it is read', nonEmpty)
    .option('--json', 'print the result as JSON');
  return addLimitOptions(command);
}

function readOptionsOf(flags: ReadFlags): ReadOptions {
  return { key: flags.key, limits: limitsOf(flags), scratch: [flags.cache ?? defaultCache()] };
}

function defineVerify(command: Command): void {
  addReadOptions(command)
    .summary('check every entry, and the signature')
    .description('Check every entry of a bundle. A changed, missing, extra or doubled one is named, with exit code 5.')
    .argument('<bundle>', BUNDLE)
    .action(async (location: string, flags: ReadFlags) => {
      const { withBundle } = await import('../../bundle/read/read.ts');
      const { describeSigning } = await import('../../bundle/inspect.ts');
      const { name, id, signing, files } = await withBundle(location, readOptionsOf(flags), async (bundle) => bundle);
      const size = files.reduce((sum, file) => sum + file.size, 0);
      if (flags.json) printJson({ bundle: name, ok: true, id, entries: files.length, size, signature: signing });
      else
        print(
          `${name}: OK (${plural(files.length, 'entry', 'entries')}, ${formatBytes(size)}), ${describeSigning(signing)}`,
        );
    });
  addExamples(command, [
    ['brig bundle verify bundle.tar', 'check that it arrived whole'],
    ['brig bundle verify /media/usb/bundle.tar.001 --key brig.pub', 'check all the parts, and who signed them'],
  ]);
}

function defineInspect(command: Command): void {
  addReadOptions(command)
    .summary('show what a bundle holds, and what the offline machine must have')
    .description(
      'Verify a bundle, and show its packages, entries, sizes and targets, and what the offline machine must have.',
    )
    .argument('<bundle>', BUNDLE)
    .action(async (location: string, flags: ReadFlags) => {
      const { withBundle } = await import('../../bundle/read/read.ts');
      const { formatInspection, inspectBundle } = await import('../../bundle/inspect.ts');
      const bundle = await withBundle(location, readOptionsOf(flags), async (verified) => verified);
      if (flags.json) printJson(inspectBundle(bundle));
      else print(formatInspection(bundle.name, inspectBundle(bundle)));
    });
  addExamples(command, [['brig bundle inspect bundle.tar --json', 'the same for a script']]);
}

function defineCheck(command: Command): void {
  addReadOptions(command)
    .summary('check that a bundle will install on the hosts of some inventories')
    .description(
      'Verify a bundle, and list what each host lacks in order to install it. With any such thing, the exit code is 3.',
    )
    .argument('<bundle>', BUNDLE)
    .requiredOption('--for <file>', "an offline machine's inventory, or a fleet store; may be repeated", repeated)
    .action(async (location: string, flags: ReadFlags & { for: string[] }) => {
      const { withBundle } = await import('../../bundle/read/read.ts');
      const { checkBundle, formatBundleCheck } = await import('../../configure/hosts/check.ts');
      const hosts = await (await import('../machines.ts')).readMachines(flags.for);
      const check = await withBundle(location, readOptionsOf(flags), (bundle) => checkBundle(bundle, hosts));
      if (flags.json) printJson(check);
      else print(formatBundleCheck(check));
      if (!check.ok) process.exitCode = Exit.missing;
    });
  addExamples(command, [['brig bundle check bundle.tar --for host.json', 'before the bundle is carried in']]);
}

function defineDiff(command: Command): void {
  addReadOptions(command)
    .summary('compare two bundles')
    .description(
      'List the packages, executables and traces that differ between two bundles. With any, the exit code is 1.',
    )
    .argument('<old>', 'a bundle, or its brig.json')
    .argument('<new>', 'another')
    .action(async (oldLocation: string, newLocation: string, flags: ReadFlags) => {
      const { loadManifest } = await import('../../bundle/read/load-manifest.ts');
      const { diffManifests, formatDifferences } = await import('../../bundle/diff.ts');
      const older = await loadManifest(oldLocation, readOptionsOf(flags));
      const newer = await loadManifest(newLocation, readOptionsOf(flags));
      const differences = diffManifests(older.manifest, newer.manifest);
      if (flags.json) printJson({ old: older.id, new: newer.id, differences });
      else print(formatDifferences(differences));
      if (differences.length > 0) process.exitCode = Exit.differs;
    });
  addExamples(command, [['brig bundle diff march.tar april.tar', 'what the newer one changes']]);
}

function defineKeygen(command: Command): void {
  command
    .summary('make a pair of signing keys')
    .description(
      "Make a pair of keys in minisign's format. The password comes from BRIG_KEY_PASSWORD, else from the terminal " +
        'or standard input.',
    )
    .argument('[name]', 'write NAME.key and NAME.pub (default: brig)')
    .option('-o, --output <name>', 'the same as the argument', nonEmpty)
    .option('-s, --secret-key <file>', 'another file for the secret key', nonEmpty)
    .option('-p, --public-key <file>', 'another file for the public key', nonEmpty)
    .option('-W, --no-password', 'leave the secret key unencrypted')
    .option('-f, --force', 'replace files that are there')
    .option('--json', 'print the result as JSON')
    .action(async (name: string | undefined, flags: KeygenFlags) => {
      const { writeKeyPair } = await import('../../bundle/minisign/keygen.ts');
      const pair = await writeKeyPair({ ...flags, name: name ?? flags.output });
      if (flags.json) return printJson(pair);
      print(`Made the key ${pair.key_id}.`);
      print(
        `Keep ${pair.secret_key_file} secret, and sign with it: configure --download-only --sign ${pair.secret_key_file}`,
      );
      print(`Give ${pair.public_key_file} to the offline machine, by another way than the bundle: ${pair.public_key}`);
    });
  addExamples(command, [
    ['brig bundle keygen', 'write brig.key, under a password, and brig.pub'],
    ['brig bundle keygen release --no-password', 'write release.key and release.pub, for a job that runs unattended'],
  ]);
}
