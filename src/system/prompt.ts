import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { BrigError } from './errors.ts';
import { writeAll } from './output.ts';

/** Asks a question on the terminal; with `secret`, without echo. With no terminal it fails, giving `otherwise` as the hint. */
export async function ask(question: string, options: { secret?: boolean; otherwise: string }): Promise<string> {
  const subject = question.replace(/[:?]\s*$/, '');
  if (!process.stdin.isTTY)
    throw new BrigError('NO_TERMINAL', `${subject}: there is no terminal to ask on`, options.otherwise);
  const output = options.secret ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  const reader = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  if (options.secret) writeAll(2, question);
  try {
    return await new Promise<string>((resolve, reject) => {
      reader.once('SIGINT', () => {
        reader.close();
        writeAll(2, '\n');
        process.exit(130);
      });
      reader.once('close', () => reject(new BrigError('USAGE', `${subject}: no answer was given`, options.otherwise)));
      reader.question(question, resolve);
    });
  } finally {
    reader.close();
    if (options.secret) writeAll(2, '\n');
  }
}
