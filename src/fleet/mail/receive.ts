import PostalMime, { type Email } from 'postal-mime';
import type { Inventory } from '../../inventory/model.ts';
import { parseInventory } from '../../inventory/read.ts';
import { BrigError, errorMessage } from '../../system/errors.ts';
import { pastLimit, tooMany } from '../../system/json.ts';
import { oneLine } from '../../system/printable.ts';
import { warn } from '../../system/progress.ts';
import { collectGarbage } from '../../system/runtime.ts';
import { decodeText } from '../../system/text.ts';

const HINT =
  "`gather --full` writes one, and with --mail sends it. For a Mac's system_profiler report, use `brig import`.";
/** A message may be forwarded as an attachment this many times over. */
const FORWARDS_LIMIT = 3;
const MESSAGES_LIMIT = 10_000;
const MOST_REFUSALS = 10;
/** Decoding a message of this size leaves enough garbage to be worth collecting before its JSON is parsed. */
const LARGE_MESSAGE = 4 * 2 ** 20;

/** The inventories in a message, or in a mailbox of them: attached, in a forwarded message, or as the whole body. */
export async function inventoriesInMail(text: string, subject: string): Promise<Inventory[]> {
  const mail = text.trimStart();
  const messages = mail.startsWith('From ')
    ? mail.split(/(?:^|(?<=\n\n))From \S.*\n(?=[\w-]+:)/, MESSAGES_LIMIT + 2).filter(Boolean)
    : [mail];
  if (messages.length > MESSAGES_LIMIT) throw pastLimit(subject, tooMany(MESSAGES_LIMIT, 'messages'));
  const inventories: Inventory[] = [];
  const refusals: unknown[] = [];
  for (const message of messages) {
    const parts = await jsonParts(message, subject, 0);
    if (message.length > LARGE_MESSAGE) collectGarbage();
    for (const json of parts) {
      try {
        inventories.push(parseInventory(json, `the attachment in ${subject}`));
      } catch (error) {
        if (refusals.length < MOST_REFUSALS) refusals.push(error);
      }
    }
  }
  if (inventories.length === 0) {
    throw (
      refusals[0] ??
      new BrigError('NOT_AN_INVENTORY', `${subject}: not an inventory, nor a mail message that holds one`, HINT)
    );
  }
  for (const refusal of refusals) warn(oneLine(errorMessage(refusal)));
  return inventories;
}

async function jsonParts(message: string, subject: string, forwards: number): Promise<string[]> {
  const { text = '', attachments } = await parseMessage(message, subject);
  const parts = [text];
  for (const { mimeType, content } of attachments) {
    const part = typeof content === 'string' ? content : decodeText(new Uint8Array(content));
    const isForwarded = mimeType === 'message/rfc822' && forwards < FORWARDS_LIMIT;
    parts.push(...(isForwarded ? await jsonParts(part, subject, forwards + 1) : [part]));
  }
  return parts.filter((part) => /^\s*\{/.test(part));
}

async function parseMessage(message: string, subject: string): Promise<Email> {
  try {
    return await PostalMime.parse(message, { forceRfc822Attachments: true });
  } catch (error) {
    throw new BrigError('USAGE', `${subject}: can't be read as a mail message (${errorMessage(error)})`, HINT);
  }
}
