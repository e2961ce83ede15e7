// Connecting to MySQL or MariaDB. The password comes from the environment or the terminal, never from an argument.
import { userInfo } from 'node:os';
import { unescape as decode } from 'node:querystring';
import { type Connection, type ConnectionOptions, createConnection } from 'mysql2/promise';
import { BrigError, Exit, errorCode, errorMessage } from '../../system/errors.ts';
import { trustedAuthorities } from '../../system/http/trust.ts';
import { parseBoolean } from '../../system/ini.ts';
import { ask } from '../../system/prompt.ts';
import { redactUrl } from '../../system/redact.ts';

export interface Database {
  /** For messages. */
  address: string;
  options: ConnectionOptions;
}

const URL_FORM = 'Write mysql://USER@HOST:PORT/DATABASE, adding ?socket=PATH or ?tls=true if need be.';
const PASSWORD_HINT = 'Set BRIG_MYSQL_PASSWORD, or run the command on a terminal to be asked.';
const CONNECT_TIMEOUT_MS = 30_000;

/** With `caFile`, the connection uses TLS and trusts that authority too. */
export function parseDatabase(address: string, caFile?: string): Database {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url?.password || url?.searchParams.has('password')) {
    throw new BrigError(Exit.usage, 'the URL holds a password, which others on this machine can see', PASSWORD_HINT);
  }
  const invalid = (cause: string): BrigError => new BrigError(Exit.usage, `--mysql: ${cause}`, URL_FORM);
  if (!url || !/^(mysql|mariadb):$/.test(url.protocol)) throw invalid('not a mysql:// URL');
  const database = decode(url.pathname.replace(/^\/|\/$/g, ''));
  if (!database) throw invalid('the URL names no database');
  const { socket, tls = 'false', ...unknown } = Object.fromEntries(url.searchParams);
  const [unknownName] = Object.keys(unknown);
  if (unknownName !== undefined) throw invalid(`unknown parameter "${unknownName}"`);
  const isSecure = parseBoolean(tls);
  if (isSecure === undefined) throw invalid('tls must be true or false');
  const host = url.hostname.replace(/^\[|\]$/g, '') || 'localhost';
  const options: ConnectionOptions = {
    ...(socket ? { socketPath: socket } : { host, port: Number(url.port || 3306) }),
    ...((isSecure || caFile) && {
      ssl: { ca: trustedAuthorities(caFile), rejectUnauthorized: true, verifyIdentity: true },
    }),
    user: decode(url.username) || userInfo().username,
    database,
    charset: 'utf8mb4',
    connectTimeout: CONNECT_TIMEOUT_MS,
    // A server may otherwise ask for any file of this machine.
    flags: ['-LOCAL_FILES'],
  };
  return { address: redactUrl(address), options };
}

/** Asks for a password only if the environment has none and the server wants one. */
export async function connect({ address, options }: Database): Promise<Connection> {
  const known = process.env.BRIG_MYSQL_PASSWORD ?? process.env.MYSQL_PWD;
  const attempt = (password: string = ''): Promise<Connection> => createConnection({ ...options, password });
  const connection = await attempt(known)
    .catch(async (error) => {
      if (known !== undefined || !isDenied(error) || !process.stdin.isTTY) throw error;
      return attempt(await ask(`Password for ${options.user}: `, { secret: true, otherwise: PASSWORD_HINT }));
    })
    .catch((error) => Promise.reject(error instanceof BrigError ? error : cannotConnect(address, error)));
  // A broken connection also fails the current statement, and is reported there.
  connection.on('error', () => undefined);
  return connection;
}

function isDenied(error: unknown): boolean {
  return errorCode(error)?.startsWith('ER_ACCESS_DENIED') ?? false;
}

function cannotConnect(address: string, error: unknown): BrigError {
  const hint = isDenied(error) ? `Check the user. ${PASSWORD_HINT}` : 'Check the URL, and that the server is running.';
  return new BrigError(Exit.network, `${address}: ${errorMessage(error) || errorCode(error)}`, hint);
}
