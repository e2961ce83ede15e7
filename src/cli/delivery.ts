// The flags that make `gather` mail, keep or schedule its inventory. This file is loaded at gather's start-up, so the
// code that acts on the flags is loaded only when one is given.
import type { Command } from 'commander';
import type { DeliveryFlags } from './delivery-flags.ts';
import { addMailOptions } from './mail-options.ts';
import { commaList, wholeNumber } from './options.ts';

export function addDeliveryOptions(command: Command): Command {
  command.option('--mail <address>', 'mail the inventory, for `brig fleet add -` (may be repeated)', commaList);
  return addMailOptions(command)
    .option('--keep <count>', 'write a dated copy into the folder that -o names, and keep this many', wholeNumber(1))
    .option(
      '--schedule [kind]',
      'print a nightly job for this command line, or a service for --watch: cron, systemd or launchd',
    )
    .option('--at <time>', "when that job runs, such as 03:15 (default: this host's own minute after 02:00)");
}

export function wantsDelivery({ mail, from, smtp, keep, schedule, at }: DeliveryFlags): boolean {
  return [mail, from, smtp, keep, schedule, at].some((flag) => flag !== undefined);
}
