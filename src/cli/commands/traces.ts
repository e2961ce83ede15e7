import { type Command, Option } from 'commander';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { print, printJson } from '../../system/output.ts';
import { type Progress, warn, withProgress } from '../../system/progress.ts';
import { formatBytes, plural } from '../../system/units.ts';
import { showFraction } from '../../traces/fraction.ts';
import type { LibraryOptions } from '../../traces/library.ts';
import type { TraceSummary } from '../../traces/summary.ts';
import { addExamples, byteSize, repeated, wholeNumber } from '../options.ts';
import { guardOutput } from '../output-guard.ts';

const LARGE_TRACE_BYTES = 2 ** 26;

interface LibraryFlags {
  prefix?: string;
  cache?: string;
  catalogue?: string[];
  json?: boolean;
}

export function define(command: Command): void {
  command.description('Count what a packet trace holds, trim or generate one, or fetch a public one by name.');
  addExamples(command, [
    ['brig traces scan office.pcap', 'count its packets, bytes and protocols'],
    ['brig traces make --size 100M', 'generate a trace, with no network'],
    ['brig traces fetch wikipedia', 'download one of those that `brig traces list` shows'],
  ]);
  defineScan(command.command('scan'));
  defineTrim(command.command('trim'));
  defineMake(command.command('make'));
  defineList(command.command('list'));
  defineFetch(command.command('fetch'));
}

function addLibraryOptions(command: Command): Command {
  return command
    .option('--catalogue <file>', 'another catalogue, beside ~/.config/brig/traces.toml (repeatable)', repeated)
    .option('--prefix <dir>', "where a bundle's traces were installed")
    .option('--cache <dir>', 'where fetched traces are kept')
    .option('--json', 'print the result as JSON');
}

function libraryOf({ prefix, cache, catalogue }: LibraryFlags): LibraryOptions {
  return { prefix, cache, catalogues: catalogue };
}

function defineScan(command: Command): void {
  command
    .summary("count a trace's packets, bytes and protocols")
    .description('Count and hash a pcap or pcapng file, compressed or not. A cut last packet is only a warning.')
    .argument(
      '<trace...>',
      'a file, a name from `brig traces list`, or - for standard input; several give a JSON array',
    );
  addLibraryOptions(command).action(scan);
  addExamples(command, [
    ['brig traces scan office.pcap.gz', 'show a summary'],
    ['brig traces scan office.pcap --json', 'also give 100 time buckets of counts by protocol'],
  ]);
}

async function scan(names: string[], flags: LibraryFlags): Promise<void> {
  const { resolveTrace } = await import('../../traces/library.ts');
  const { scanTrace } = await import('../../traces/scan.ts');
  const { describeSummary } = await import('../../traces/describe.ts');
  const summaries = [];
  for (const name of names) {
    const path = name === '-' ? name : (await resolveTrace(name, libraryOf(flags))).path;
    const scanWithProgress = (progress: Progress): Promise<TraceSummary> =>
      scanTrace(path, showFraction(`Scanning ${name}`, progress));
    // A small trace is scanned quickly, and a spinner would only slow the scan.
    const isLong = process.stderr.isTTY && (statOf(path)?.size ?? 0) > LARGE_TRACE_BYTES;
    const summary = await (isLong ? withProgress(`Scanning ${name}`, scanWithProgress) : scanTrace(path));
    for (const warning of summary.warnings) warn(`${name}: ${warning}`);
    if (!flags.json) print(`${summaries.length > 0 ? '\n' : ''}${describeSummary(name, summary)}`);
    summaries.push(summary);
  }
  if (flags.json) printJson(names.length === 1 ? summaries[0] : summaries);
}

function defineTrim(command: Command): void {
  command
    .summary('copy a trace without the connections that it holds only in part')
    .description(
      'Copy a trace without the TCP connections that an engine would skip: those that began before the capture, ' +
        'that lack one direction, or that lost packets.',
    )
    .argument('<trace>', 'a file, or a name from `brig traces list`')
    .requiredOption('-o, --output <file>', 'the pcap file to write');
  addLibraryOptions(command).action(trim);
  addExamples(command, [['brig traces trim link.pcap -o whole.pcap', 'prepare a capture for sizing a sensor']]);
}

async function trim(name: string, flags: LibraryFlags & { output: string }): Promise<void> {
  const { resolveTrace } = await import('../../traces/library.ts');
  const { trimTrace } = await import('../../traces/trim.ts');
  if (name === '-' || flags.output === '-') {
    throw new BrigError('USAGE', 'a trace is trimmed from a file to a file', 'Name both, in place of -.');
  }
  const { path } = await resolveTrace(name, libraryOf(flags));
  guardOutput(flags.output);
  const title = `Trimming ${name}`;
  const kept = await withProgress(title, (progress) => trimTrace(path, flags.output, showFraction(title, progress)));
  const left = `${plural(kept.connections_removed, 'partial connection')} of ${formatBytes(kept.bytes_removed)}`;
  if (flags.json) printJson(kept);
  else print(`${flags.output}: ${plural(kept.packets, 'packet')}, ${formatBytes(kept.bytes)}; removed ${left}`);
}

interface MakeFlags {
  size: number;
  seed: number;
  output?: string;
  json?: boolean;
}

function defineMake(command: Command): void {
  command
    .summary('generate a trace of DNS, HTTP and TLS connections')
    .description('Generate a pcap file of DNS, HTTP and TLS connections. A size and seed always give the same bytes.')
    .argument('[file]', 'the same as --output')
    .option('-o, --output <file>', 'the file to write (default: generated.pcap)')
    .addOption(new Option('--size <size>', "the file's size").argParser(byteSize).default(100 * 2 ** 20, '100M'))
    .option('--seed <number>', 'another seed gives other traffic', wholeNumber(0), 1)
    .option('--json', 'print the result as JSON')
    .action(make);
  addExamples(command, [['brig traces make --size 500M -o big.pcap', 'write a trace of exactly 500 MiB']]);
}

async function make(file: string | undefined, { size, seed, output, json }: MakeFlags): Promise<void> {
  if (file && output) throw new BrigError('USAGE', `${file} and ${output}: only one file is written`, 'Name one.');
  const path = output ?? file ?? 'generated.pcap';
  if (path === '-') throw new BrigError('USAGE', 'a trace is not written to standard output', 'Name a file.');
  const { makeTrace } = await import('../../traces/make.ts');
  const title = `Generating ${formatBytes(size)} of traffic`;
  const made = await withProgress(title, (progress) =>
    makeTrace(path, { size, seed, onProgress: showFraction(title, progress) }),
  );
  if (json) printJson(made);
  else print(`${path}: ${plural(made.packets, 'packet')} in ${plural(made.connections, 'connection')}`);
}

function defineList(command: Command): void {
  command
    .summary('show the traces that can be used by name')
    .description("Show the traces that a bundle installed and the catalogue's. It uses no network.");
  addLibraryOptions(command).action(list);
  addExamples(command, [['brig traces list --catalogue lab.toml', 'include a catalogue of your own']]);
}

async function list(flags: LibraryFlags): Promise<void> {
  const { listTraces } = await import('../../traces/library.ts');
  const { describeList } = await import('../../traces/describe.ts');
  const traces = await listTraces(libraryOf(flags));
  if (flags.json) printJson(traces);
  else print(describeList(traces));
}

function defineFetch(command: Command): void {
  command
    .summary("download a catalogue's trace")
    .description(
      'Download a trace into the cache, check its hash, and print its path. Its name can then be used in place of a path.',
    )
    .argument('<name>', 'a name from `brig traces list`')
    .option('-o, --output <path>', 'also copy it to this file, or into this folder')
    .option('--offline', 'use only what is already on this machine');
  addLibraryOptions(command).action(fetchByName);
  addExamples(command, [
    ['brig traces fetch wikipedia', 'afterwards `benchmark -r wikipedia` works'],
    ['brig traces fetch ssh -o .', 'put ssh.pcap in this folder'],
  ]);
}

async function fetchByName(name: string, flags: LibraryFlags & { output?: string; offline?: boolean }): Promise<void> {
  const { copyTrace, resolveTrace } = await import('../../traces/library.ts');
  const trace = await resolveTrace(name, { ...libraryOf(flags), download: true, offline: flags.offline });
  const path = flags.output ? await copyTrace(trace, flags.output) : trace.path;
  if (flags.json) printJson({ name, path });
  else print(path);
}
