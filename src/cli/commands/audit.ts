import type { Command } from 'commander';
import { SCANNER_FAILED } from '../../audit/model.ts';
import { Exit } from '../../system/errors.ts';
import { print, printJson } from '../../system/output.ts';
import { nonEmpty } from '../bundle-options.ts';
import { inventoriesAt } from '../machines.ts';
import { addExamples } from '../options.ts';

export function define(command: Command): void {
  command
    .description(
      'List known vulnerabilities, with osv-scanner and no network, and each package that could not be checked. ' +
        'Exits with 1 if there is any vulnerability, and otherwise with 7 if osv-scanner failed.',
    )
    .argument(
      '[subject]',
      "a project, bundle, prefix, inventory, folder of inventories or fleet store (default: this folder's project)",
    )
    .requiredOption('--db <dir>', "OSV's databases, as DIR/osv-scanner/ECOSYSTEM/all.zip", nonEmpty)
    .option('--json', 'print the result as JSON')
    .action(async (subject: string | undefined, flags: { db: string; json?: boolean }) => {
      const { name, components } = await (await import('../../audit/subject.ts')).readSubject(subject, inventoriesAt);
      const result = await (await import('../../audit/audit.ts')).audit(name, components, flags.db);
      if (flags.json) printJson(result);
      else print((await import('../../audit/summary.ts')).formatAudit(result));
      if (result.vulnerable.length > 0) process.exitCode = Exit.differs;
      else if (result.unchecked.some(({ reason }) => reason.startsWith(SCANNER_FAILED)))
        process.exitCode = Exit.partial;
    });
  addExamples(command, [
    ['brig audit --db osv', "the project's packages, and the hosts that have them"],
    ['brig audit fleet --db osv', "all that a store's hosts have, the system's packages too"],
  ]);
}
