import { extname } from 'node:path';
import { isatty } from 'node:tty';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Format } from '../../report/formats.ts';
import { BrigError } from '../../system/errors.ts';
import { writeFileAtomic } from '../../system/files.ts';
import { writeAll } from '../../system/output.ts';
import { notice } from '../../system/progress.ts';
import { lineRateOption } from '../benchmark-flags.ts';
import { addExamples } from '../options.ts';
import { guardOutput } from '../output-guard.ts';

interface Flags {
  output?: string;
  format?: Format;
  table?: string;
  lineRate?: number;
  json?: boolean;
}

/** By name, which is also a file's extension. */
const FORMATS = new Map<string, Format>([
  ['html', 'html'],
  ['htm', 'html'],
  ['markdown', 'markdown'],
  ['md', 'markdown'],
  ['csv', 'csv'],
  ['json', 'json'],
]);

export function define(command: Command): void {
  command
    .description(
      'Write one page that opens with no network. For a package or results folder it shows which trial costs most, ' +
        'each cost with its uncertainty, memory and CPU over time, the protocol mix, the hottest functions, the host ' +
        'and the provenance. Several are each compared with the first. For an inventory it draws the host.',
    )
    .argument('<file...>', 'packages, results folders or inventories; - is standard input')
    .option(
      '-o, --output <file>',
      'where to write (default: standard output, but report.html for a page on a terminal)',
    )
    .option(
      '-f, --format <format>',
      "html, markdown, csv or json (default: by the output's extension, else html)",
      format,
    )
    .option('--table <name>', 'only this table, such as trials, runs, sizing or rules; not for html')
    .addOption(lineRateOption())
    .addOption(new Option('--json', 'the same as --format json').conflicts('format'))
    .action(run);
  addExamples(command, [
    ['brig report benchmark-output.bz2 -o report.html', 'one benchmark, as a page'],
    ['brig report benchmark-output.bz2 --line-rate 10G', 'the cores and memory that its traffic needs at 10 Gbit/s'],
    ['brig report before.bz2 after.bz2 -o changes.html', 'what got slower, and what was different'],
    ['brig report benchmark-output.bz2 --format csv --table runs', 'every run, for a spreadsheet'],
    ['brig report inventory.json -o host.html', 'a host'],
  ]);
}

function format(text: string): Format {
  const known = FORMATS.get(text.toLowerCase());
  if (known) return known;
  throw new InvalidArgumentError('Give html, markdown, csv or json.');
}

async function run(files: string[], flags: Flags): Promise<void> {
  const extension = extname(flags.output ?? '')
    .slice(1)
    .toLowerCase();
  const chosen = flags.json ? 'json' : (flags.format ?? FORMATS.get(extension) ?? 'html');
  if (chosen === 'html' && flags.table !== undefined) {
    throw new BrigError('USAGE', 'a page holds every table', 'Use --table with --format markdown, csv or json.');
  }
  const output = flags.output ?? (chosen === 'html' && isatty(1) ? 'report.html' : '-');
  guardOutput(output, files, /\.(bz2|zip)$/i);
  const { buildReport } = await import('../../report/build.ts');
  const { formatReport } = await import('../../report/formats.ts');
  const report = await buildReport(files, flags.lineRate);
  const text = formatReport(report, chosen, flags.table);
  if (output === '-') return writeAll(1, text);
  await writeFileAtomic(output, text, { mode: report.sensitive ? 0o600 : 0o666 });
  notice([...report.answer.slice(0, 1), `Wrote ${output}`].join('\n'));
}
