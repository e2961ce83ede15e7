import type { Command } from 'commander';
import type { Finding } from '../../fleet/export/query.ts';
import { BrigError, Exit } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { print, printJson } from '../../system/output.ts';
import { oneLine } from '../../system/printable.ts';
import { notice } from '../../system/progress.ts';
import { addSourceOptions, type SourceFlags, sourcesOf } from '../inventory-sources.ts';
import { addExamples } from '../options.ts';

interface Flags extends SourceFlags {
  paths?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .description(
      'Look values up in inventories with XPath 1.0. Each key is an element under /inventory, and a list repeats its ' +
        "key's element. A key that XML forbids may be written as it is, or in quotes. < and > also order versions and times. With several inventories, each " +
        'line starts with the name of one and a tab. It exits with 1 if nothing matches.',
    )
    .argument('<xpath>', 'the expression');
  addSourceOptions(command)
    .option('--all-versions', 'search every inventory that the store keeps, and show the time of each')
    .option('--paths', 'show the path of each match before its value')
    .option('--json', 'print the matches as JSON')
    .action(run);
  addExamples(command, [
    ['brig query system/kernel host.json', 'one value'],
    [`brig query '//packages[name="openssl"]/version' --store fleet`, "a package's version on every host"],
    [`brig query 'packages[name="openssl" and version < "3.0.14"]/version'`, 'the hosts with an older version'],
    [`brig query 'listeners[port=23]/process' --all-versions`, 'who ever had a port open'],
    [`brig query '//"Serial Number (system)"' mac.json`, 'a key that XML forbids'],
    [`brig query '//*[not(*)]' host.json --paths`, 'every value, with its path'],
  ]);
}

async function run(xpath: string, files: string[], flags: Flags): Promise<void> {
  if (/\.json$/i.test(xpath) && statOf(xpath)?.isFile()) {
    throw new BrigError(
      'USAGE',
      `${xpath}: is a file, where the expression belongs`,
      'Write: brig query XPATH FILE...',
    );
  }
  const { query } = await import('../../fleet/export/query.ts');
  const { textOf } = await import('../../fleet/export/expression.ts');
  const sources = await sourcesOf(files, flags);
  const isOneFile = files.length === 1 && sources.length === 1;
  const line = ({ source, time, path, value }: Finding): string => {
    const text = textOf(value);
    // Linux separates the numbers of a sysctl with tabs.
    const shown = /^[-\d\t ]+$/.test(text) ? text : oneLine(text);
    const before = [!isOneFile && source, flags.allVersions && (time ?? '-'), flags.paths && (path ?? xpath)];
    return [...before.filter((cell) => typeof cell === 'string').map(oneLine), shown].join('\t');
  };
  const all: Finding[][] = [];
  const noMatch = query(xpath, sources, (findings) => {
    if (flags.json) all.push(findings);
    else if (findings.length > 0) print(findings.map(line).join('\n'));
  });
  if (flags.json) printJson(all.flat());
  if (noMatch === undefined) return;
  notice(noMatch);
  process.exitCode = Exit.differs;
}
