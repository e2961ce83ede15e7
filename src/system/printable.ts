// Keeps text from a file or another host from controlling the terminal. It imports nothing, so pages can use it too.

/** Control characters other than a tab or a line end, and the marks that reverse the direction of text. */
const UNSAFE = /[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu;

function hex(character: string, digits: number): string {
  return character.charCodeAt(0).toString(16).padStart(digits, '0');
}

/** Spells out control characters, as `\x1b`. Tabs and line ends stay. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (character) =>
    character > '\xff' ? `\\u${hex(character, 4)}` : `\\x${hex(character, 2)}`,
  );
}

/** Like `printable`, but also spells out tabs and line ends, so that the text can't add a row or a column. */
export function oneLine(text: string): string {
  return printable(text).replace(/[\n\t\u2028\u2029]/g, (character) =>
    character > '\xff' ? `\\u${hex(character, 4)}` : JSON.stringify(character).slice(1, -1),
  );
}

/** A whole document, such as CSV, for a terminal. The form `\u001b` keeps JSON valid, and CRLF line ends stay. */
export function forTerminal(text: string): string {
  return text.replace(UNSAFE, (character, at: number) =>
    character === '\r' && text[at + 1] === '\n' ? character : `\\u${hex(character, 4)}`,
  );
}
