// Replaces a package's placeholder prefix in a file as it streams by, the way conda does.
import type { PathEntry } from './info.ts';

const NOTHING = Buffer.alloc(0);

/**
 * In text, the path takes the placeholder's place. In a binary no byte may move, so the rest of the C string closes up
 * behind the path, and NULs fill what is left. The caller checks that the path is no longer than the placeholder.
 */
export class Replacer {
  /** Whether the placeholder has been met. */
  changed = false;
  readonly #from: Buffer;
  readonly #to: Buffer;
  readonly #isBinary: boolean;
  /** The end of the input so far, which may be the start of a placeholder, or a C string that has not ended. */
  #held: Buffer = NOTHING;

  constructor(from: string, to: string, mode: PathEntry['file_mode']) {
    [this.#from, this.#to, this.#isBinary] = [Buffer.from(from), Buffer.from(to), mode === 'binary'];
  }

  /** The output for the next piece of input. With no piece, the rest of the output. */
  push(piece?: Buffer): Buffer {
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, piece ?? NOTHING]) : (piece ?? NOTHING);
    const output: Buffer[] = [];
    let done = 0;
    let safe = piece ? bytes.length - this.#from.length + 1 : bytes.length;
    for (let at = bytes.indexOf(this.#from); at >= 0; at = bytes.indexOf(this.#from, done)) {
      const nul = this.#isBinary ? bytes.indexOf(0, at) : at + this.#from.length;
      if (nul < 0 && piece) {
        safe = at;
        break;
      }
      const end = nul < 0 ? bytes.length : nul;
      output.push(bytes.subarray(done, at), this.#replaced(bytes.subarray(at, end)));
      done = end;
      this.changed = true;
    }
    const end = Math.max(safe, done);
    this.#held = bytes.subarray(end);
    return done === 0 ? bytes.subarray(0, end) : Buffer.concat([...output, bytes.subarray(done, end)]);
  }

  #replaced(text: Buffer): Buffer {
    if (!this.#isBinary) return this.#to;
    const padded = Buffer.alloc(text.length);
    const parts = text.toString('latin1').split(this.#from.toString('latin1'));
    padded.write(parts.join(this.#to.toString('latin1')), 'latin1');
    return padded;
  }
}
