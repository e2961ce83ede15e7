import { BrigError } from '../../system/errors.ts';
import { ask } from '../../system/prompt.ts';
import { readText } from '../../system/text.ts';

const VARIABLE = 'BRIG_KEY_PASSWORD';

/** A key's password: from the environment, else the terminal, else the first line of standard input. */
export async function askPassword(file: string, { isNew = false }: { isNew?: boolean } = {}): Promise<string> {
  const given = process.env[VARIABLE];
  if (given !== undefined) return given;
  const otherwise = `Set ${VARIABLE}, or pipe the password in${isNew ? '; or add --no-password' : ''}.`;
  if (!process.stdin.isTTY) {
    const input = readText('-', 64 * 1024);
    if (input === '') throw new BrigError('KEY', `${file}: needs a password, and none was given`, otherwise);
    return input.split('\n')[0] ?? '';
  }
  const password = await ask(`Password for ${file}: `, { secret: true, otherwise });
  if (isNew && password !== (await ask('The same again: ', { secret: true, otherwise }))) {
    throw new BrigError('USAGE', 'the two passwords differ', 'Run the command again.');
  }
  return password;
}
