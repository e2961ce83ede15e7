// The keys that a prefix trusts. A prefix with trusted keys accepts only bundles that one of those keys has signed.
import { join } from 'node:path';
import { formatRecord } from '../../prefix/kept-builds.ts';
import { withPrefixLock } from '../../prefix/lock.ts';
import { checkNotMoved, RECORD_FORMAT, readRecord } from '../../prefix/receipts.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf, writeFileAtomic } from '../../system/files.ts';
import { PREFIX_STATE } from '../../system/locations.ts';
import { encodePublicKey, formatKeyId, type PublicKey, parsePublicKey, readPublicKey } from '../minisign/keys.ts';

const TRUST = `${PREFIX_STATE}/trust.json`;

export interface Trust {
  prefix: string;
  keys: PublicKey[];
}

export function readTrust(prefix: string): Trust {
  const path = join(prefix, TRUST);
  const record = readRecord<{ format: number; keys: string[] }>(
    path,
    ({ keys }) => Array.isArray(keys) && keys.every((key) => typeof key === 'string'),
  );
  return { prefix, keys: (record?.keys ?? []).map((key) => parsePublicKey(key, path)) };
}

/** Each of `given` is a public key or its file, or for removing, a key's id. The prefix need not exist yet. */
export async function changeTrust(prefix: string, given: readonly string[], isRemoved: boolean): Promise<Trust> {
  checkNotMoved(prefix);
  const find = (word: string): PublicKey => {
    const isId = /^[\da-f]{16}$/i.test(word) && !statOf(word);
    const key = isRemoved && isId ? undefined : readPublicKey(word);
    const id = key ? formatKeyId(key.id) : word.toUpperCase();
    const found = isRemoved ? readTrust(prefix).keys.find((each) => formatKeyId(each.id) === id) : key;
    if (found) return found;
    throw new BrigError(
      'KEY',
      `${prefix}: does not trust the key ${id}`,
      '`brig prefix trust` lists those that it does.',
    );
  };
  const named = given.map(find).map(encodePublicKey);
  return withPrefixLock(prefix, async () => {
    const before = readTrust(prefix).keys.map(encodePublicKey);
    const keys = isRemoved ? before.filter((key) => !named.includes(key)) : [...new Set([...before, ...named])];
    await writeFileAtomic(join(prefix, TRUST), formatRecord({ format: RECORD_FORMAT, keys }), { durable: true });
    return readTrust(prefix);
  });
}
