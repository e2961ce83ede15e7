import { realpathSync } from 'node:fs';
import { type as systemName } from 'node:os';
import { basename, resolve } from 'node:path';
import type { Command } from 'commander';
import { COMMAND_NAMES } from '../executable/names.ts';
import { keepCopy } from '../fleet/delivery/keep.ts';
import { schedulerNamed, serviceFor, timeOfDay } from '../fleet/delivery/schedule.ts';
import { inventoryMessage } from '../fleet/mail/inventory-message.ts';
import type { Route, Send } from '../fleet/mail/send.ts';
import { BrigError } from '../system/errors.ts';
import { statOf, writeFileAtomic } from '../system/files.ts';
import { IS_COMPILED, stateFolder } from '../system/locations.ts';
import { print, writeAll } from '../system/output.ts';
import { notice } from '../system/progress.ts';
import type { DeliveryFlags, Gathered } from './delivery-flags.ts';

/** Acts on the flags, and on `-o`. For `--schedule` this function never calls `gather`. */
export async function deliver(command: Command, gather: () => Promise<Gathered>): Promise<void> {
  const flags = command.opts<DeliveryFlags>();
  checkCompanions(flags);
  if (flags.schedule !== undefined) return printSchedule(command, flags);
  const { output, keep, format = 'json' } = flags;
  const send = flags.mail && (await openMailer({ ...flags, to: flags.mail }));
  const { inventory, pieces } = await gather();
  const text = [...pieces].join('');
  // Write the copy first, so that it exists even if the mail server is down.
  if (output === '-') writeAll(1, text);
  else if (output && keep)
    await keepCopy(text, { folder: output, keep, extension: format === 'text' ? 'txt' : format });
  else if (output) await writeFileAtomic(output, text, { mode: 0o600 });
  await send?.(inventoryMessage(inventory));
}

async function openMailer(route: Route): Promise<Send> {
  return (await import('../fleet/mail/send.ts')).mailer(route);
}

function checkCompanions({ mail, from, smtp, keep, schedule, at, output }: DeliveryFlags): void {
  const mistakes: [boolean, string, string][] = [
    [keep !== undefined && (!output || output === '-'), '--keep needs a folder', 'Add -o DIR.'],
    [!mail && (from ?? smtp) !== undefined, '--smtp and --from need --mail', 'Add --mail ADDRESS.'],
    [at !== undefined && schedule === undefined, '--at needs --schedule', 'Add --schedule.'],
  ];
  const [, cause, hint] = mistakes.find(([isMade]) => isMade) ?? [];
  if (cause) throw new BrigError('USAGE', cause, hint);
}

async function printSchedule(command: Command, flags: DeliveryFlags): Promise<void> {
  const scheduler = schedulerNamed(flags.schedule === true ? undefined : flags.schedule);
  if (flags.mail) (await import('../fleet/mail/send.ts')).envelopeOf({ ...flags, to: flags.mail });
  print(scheduler.write({ words: jobWords(command, impliedFlags(command, flags)), ...timeOfDay(flags.at) }));
  notice(scheduler.advice);
}

export function printWatchService(command: Command, { schedule }: DeliveryFlags): void {
  if (command.getOptionValue('watch') === '-')
    throw new BrigError('USAGE', "a service can't write its events to standard output", 'Give --watch a file.');
  const { text, advice } = serviceFor(schedule === true ? undefined : schedule, jobWords(command, []));
  print(text);
  notice(advice);
}

function jobWords(command: Command, implied: string[]): string[] {
  const words = [...ownProgram(), ...typedFlags(command), ...implied];
  if (words.some((word) => /\p{Cc}/u.test(word))) {
    throw new BrigError('USAGE', "a job can't hold a line break or control character", 'Choose a plainer path.');
  }
  return words;
}

/** The command that starts `gather` without relying on PATH. */
function ownProgram(): string[] {
  if (!IS_COMPILED) return [process.execPath, realpathSync(process.argv[1] as string), 'gather'];
  const name = basename(process.execPath);
  if (name.startsWith('gather')) return [process.execPath];
  // The file has another command's name, so this run came through a link, which the job must use too.
  if (COMMAND_NAMES.some((other) => name.startsWith(other))) return [resolve(process.argv0)];
  return [process.execPath, 'gather'];
}

/**
 * The flags of this run, except those about the schedule. Paths are made absolute, since a job starts in another
 * folder.
 */
function typedFlags(command: Command): string[] {
  return command.options.flatMap((option) => {
    const name = option.attributeName();
    if (['schedule', 'at'].includes(name) || command.getOptionValueSource(name) !== 'cli') return [];
    const [flag, value] = [option.long as string, command.getOptionValue(name)];
    if (typeof value === 'boolean') return value === option.negate ? [] : [flag];
    const isPath = /[<[](?:file|dir|folder|path)/i.test(option.flags);
    return [value].flat().flatMap((item) => [flag, isPath ? resolve(String(item)) : String(item)]);
  });
}

const NIGHTLY_COPIES = '30';

/**
 * Flags for settings that this run takes from its folder or environment, which a job would lack, and a default output
 * folder.
 */
function impliedFlags(command: Command, { mail, smtp, output }: DeliveryFlags): string[] {
  const { full, privacy } = command.opts();
  const rules = resolve(`${systemName()}.privacy.conf`);
  const server = mail && !smtp && process.env.BRIG_SMTP;
  const copies = resolve(stateFolder(), 'inventories');
  return [
    ...(!full && !privacy && statOf(rules) ? ['--privacy', rules] : []),
    ...(server ? ['--smtp', server] : []),
    ...(mail || output ? [] : ['--keep', NIGHTLY_COPIES, '--output', copies]),
  ];
}
