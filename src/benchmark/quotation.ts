// An engine's messages may contain data from the traffic. They are marked as quotations, so that `package` can remove them.

const MARK = ' said: ';
const LONGEST = 500;

export function quote(engine: string, words: string): string {
  return `${engine}${MARK}${words.trim().slice(0, LONGEST)}`;
}

/** Brig's part of a message, and the engine's message if there is one. */
export function splitQuotation(message: string): { own: string; quoted: string | undefined } {
  const at = message.indexOf(MARK);
  if (at < 0) return { own: message, quoted: undefined };
  return { own: message.slice(0, at + MARK.length), quoted: message.slice(at + MARK.length) };
}
