import { type Command, Option } from 'commander';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { print, printJson } from '../../system/output.ts';
import { oneLine } from '../../system/printable.ts';
import { notice } from '../../system/progress.ts';
import { formatCount, plural } from '../../system/units.ts';
import type { Input } from '../../upload/inputs.ts';
import type { Delivery } from '../../upload/send.ts';
import type { Target } from '../../upload/target.ts';
import { RESULTS_FOLDER } from '../benchmark-flags.ts';
import { addExamples, byteSize, repeated, seconds, wholeNumber } from '../options.ts';
import { type StoreFlags, storeFolder } from '../store-option.ts';

interface Flags extends StoreFlags {
  trialPath?: string[];
  allVersions?: boolean;
  privacy?: string;
  dump?: boolean;
  execute?: boolean;
  url: string;
  index: string;
  auth?: boolean;
  ca?: string;
  batchSize: number;
  retries: number;
  timeout: number;
  json?: boolean;
}

const REFUSALS_SHOWN = 100;

export function define(command: Command): void {
  command
    .description(
      'Send results or inventories to Elasticsearch or OpenSearch. Without -e it only lists what would be sent, and ' +
        'makes no connection. Sending twice adds nothing, and nothing is ever deleted.\n\n' +
        'Credentials come from -a, from BRIG_UPLOAD_USER and BRIG_UPLOAD_PASSWORD, or from BRIG_UPLOAD_API_KEY.',
    )
    .argument('[input...]', 'results folders, packages or inventories')
    .option('-t, --trial-path <folder>', `a results folder (repeatable; with no input, ${RESULTS_FOLDER})`, repeated)
    .option('--store <dir>', "a fleet's store: the latest inventory of each host")
    .option('--all-versions', 'every inventory that the store keeps')
    .option('--privacy <file>', 'the privacy rules for a results folder, as for `package`')
    .addOption(new Option('-d, --dump', 'print the documents, one a line').conflicts('execute'))
    .option('-e, --execute', 'send the documents')
    .option('-u, --url <url>', 'the server', 'http://127.0.0.1:9200')
    .option('-i, --index <name>', 'the index', 'benchmark')
    .option('-a, --auth', 'ask for a user and password')
    .option('--ca <file>', "a private certificate authority's PEM file")
    .addOption(new Option('--batch-size <size>', 'the largest request').argParser(byteSize).default(2 ** 20, '1M'))
    .option('--retries <count>', 'how often in a row to wait for a busy server', wholeNumber(0), 7)
    .option('--timeout <seconds>', 'the longest wait for an answer', seconds, 90)
    .option('--json', 'print the result as JSON')
    .action(upload);
  addExamples(command, [
    ['brig upload benchmark-output.bz2', 'see what would be sent'],
    ['brig upload -t results -d | grep suricata', 'search the documents of a results folder'],
    ['brig upload benchmark-output.bz2 -e -a -u https://search.example.org:9200 --ca ca.pem', 'send a package'],
    ['brig upload --store fleet -e -i hosts', "send each host's latest inventory"],
  ]);
}

async function upload(paths: string[], flags: Flags): Promise<void> {
  const { parseTarget } = await import('../../upload/target.ts');
  const target = parseTarget(flags.url, flags.index);
  const inputs = await inputsOf([...(flags.trialPath ?? []), ...paths], flags);
  if (flags.execute) return send(inputs, target, flags);
  const { describeListing, dumpInputs, listInputs } = await import('../../upload/preview.ts');
  if (flags.dump) return dumpInputs(inputs);
  const listing = await listInputs(inputs, target);
  if (flags.json) printJson(listing);
  else print(describeListing(listing));
  notice('Nothing was sent. Add -e to send, or -d to print the documents.');
}

async function inputsOf(paths: string[], flags: Flags): Promise<Input[]> {
  const { fileInput } = await import('../../upload/inputs.ts');
  const files = paths.map((path) => fileInput(path, flags.privacy));
  if (flags.store !== undefined || flags.allVersions) return [...files, ...(await storeInputs(flags))];
  if (files.length > 0) return files;
  if (statOf(RESULTS_FOLDER)) return [fileInput(RESULTS_FOLDER, flags.privacy)];
  throw new BrigError(
    'USAGE',
    'nothing to upload',
    'Name a package or an inventory, a results folder with -t, or a store with --store.',
  );
}

async function storeInputs(flags: Flags): Promise<Input[]> {
  const { standingOf, storeSources } = await import('../../fleet/export/sources.ts');
  const { inventoryInput } = await import('../../upload/inputs.ts');
  const sources = storeSources(storeFolder(flags), { allVersions: flags.allVersions });
  return sources.map((source) => inventoryInput(source.name, source.read, standingOf(source)));
}

async function send(inputs: Input[], target: Target, flags: Flags): Promise<void> {
  const { findCredentials } = await import('../../upload/credentials.ts');
  const { sendInputs } = await import('../../upload/send.ts');
  const credentials = await findCredentials(flags.auth ?? false);
  const connection = {
    ...target,
    credentials,
    caFile: flags.ca,
    timeoutMs: flags.timeout * 1000,
    retries: flags.retries,
  };
  report(await sendInputs(inputs, connection, flags.batchSize), target, flags);
}

function report({ created, existing, refused, updated, failure }: Delivery, target: Target, { json }: Flags): void {
  for (const { document, id, reason } of refused.slice(0, REFUSALS_SHOWN))
    notice(oneLine(`refused: ${document} (${id}): ${reason}`));
  const counts = `${formatCount(existing)} already there, ${formatCount(refused.length)} refused`;
  if (json) printJson({ ...target, created, existing, updated, refused, error: failure?.message ?? null });
  else print(`${plural(created, 'document')} added to ${target.index}, ${counts}`);
  if (failure) throw new BrigError('PARTIAL', `stopped part of the way: ${failure.message}`, failure.hint);
  if (refused.length === 0) return;
  const more = refused.length > REFUSALS_SHOWN ? ' --json names them all.' : '';
  const hint = `Fix the cause and run the command again: what has arrived is not added twice.${more}`;
  throw new BrigError('PARTIAL', `the server refused ${plural(refused.length, 'document')}`, hint);
}
