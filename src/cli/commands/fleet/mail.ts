import { type Command, InvalidArgumentError } from 'commander';
import type { HealthLimits } from '../../../fleet/health/problems.ts';
import { BrigError } from '../../../system/errors.ts';
import { print } from '../../../system/output.ts';
import { addMailOptions, type MailFlags } from '../../mail-options.ts';
import { addExamples, commaList } from '../../options.ts';
import { addStoreOption, type StoreFlags, storeFolder } from '../../store-option.ts';

import { addHealthOptions, parseSpan } from './options.ts';

interface Flags extends StoreFlags, MailFlags, HealthLimits {
  to?: string[];
  since?: Date;
  dryRun?: boolean;
}

export function define(command: Command): void {
  command
    .summary("mail the overview and last night's changes")
    .description('Mail an overview of the hosts, and what changed in the inventories that arrived lately.')
    .argument('[address...]', 'who gets it')
    .option('--to <address>', 'another way to name who gets it (may be repeated)', commaList)
    .option(
      '--since <when>',
      'report changes since then: a span such as 36h or 7d, or a date in UTC (default: 24h)',
      moment,
    );
  addMailOptions(addStoreOption(addHealthOptions(command)))
    .option('--dry-run', "print the message's text, and send nothing")
    .action(run);
  addExamples(command, [
    ['brig fleet mail ops@example.org --store fleet', 'after the nightly collection'],
    [
      'brig fleet mail --to ops@example.org --smtp mail.example.org --since 7d',
      'a weekly report, with no local sendmail',
    ],
  ]);
}

function moment(text: string): Date {
  const span = parseSpan(text);
  if (span !== undefined) return new Date(Date.now() - span);
  const [, day, time = '00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+)(Z|[+-]\d\d:\d\d)?)?$/.exec(text) ?? [];
  const date = new Date(`${day}T${time}${zone}`);
  if (day && !Number.isNaN(date.getTime())) return date;
  throw new InvalidArgumentError('Give a span such as 36h or 7d, or a date such as 2026-01-31.');
}

async function run(addresses: string[], flags: Flags): Promise<void> {
  const to = [...addresses.flatMap((list) => commaList(list)), ...(flags.to ?? [])];
  if (to.length === 0 && !flags.dryRun) {
    throw new BrigError('USAGE', 'the mail has no recipient', 'Name one: brig fleet mail ops@example.org');
  }
  const store = (await import('../../../fleet/store/read.ts')).openStore(storeFolder(flags));
  const send = flags.dryRun ? undefined : (await import('../../../fleet/mail/send.ts')).mailer({ ...flags, to });
  const { fleetDigest } = await import('../../../report/site/digest.ts');
  const digest = fleetDigest(store, flags.since ?? moment('24h'), flags);
  if (send) await send(digest);
  else print(`Subject: ${digest.subject}\n\n${digest.text.trimEnd()}`);
}
