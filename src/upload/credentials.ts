// Secrets come from the environment or the terminal, and never from an argument, which other users can see.
import { BrigError } from '../system/errors.ts';
import { ask } from '../system/prompt.ts';

export interface Credentials {
  /** The value of the Authorization header. */
  header: string;
  /** What must never be shown, should a server repeat it. */
  secrets: string[];
}

const OTHERWISE = 'Set BRIG_UPLOAD_USER and BRIG_UPLOAD_PASSWORD, or BRIG_UPLOAD_API_KEY.';

/** With `prompt`, asks for whichever of the user and the password the environment lacks. */
export async function findCredentials(prompt: boolean): Promise<Credentials | undefined> {
  const { BRIG_UPLOAD_API_KEY: key, BRIG_UPLOAD_USER: user, BRIG_UPLOAD_PASSWORD: password } = process.env;
  if (key && !prompt) return apiKey(key.trim());
  if (!prompt && !user && !password) return undefined;
  const name = user || (await ask('User: ', { otherwise: OTHERWISE }));
  const secret = password || (await ask('Password: ', { secret: true, otherwise: OTHERWISE }));
  const token = Buffer.from(`${name}:${secret}`).toString('base64');
  return { header: `Basic ${token}`, secrets: [token, secret].filter(Boolean) };
}

/** Takes the `encoded` form that the server hands out, or `id:api_key`. */
function apiKey(key: string): Credentials {
  const token = key.includes(':') ? Buffer.from(key).toString('base64') : key;
  if (/^[!-~]+$/.test(token)) return { header: `ApiKey ${token}`, secrets: [token, key] };
  throw new BrigError(
    'USAGE',
    'BRIG_UPLOAD_API_KEY: not an API key, since it holds a space or a character that none has',
    'Set it to the "encoded" value that the server gave, or to ID:KEY.',
  );
}
