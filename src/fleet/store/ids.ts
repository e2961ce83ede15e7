// A host's id is its first name, made safe for a path, and a hash of its uuid. So its folder is found without an index.
import { sha256 } from '../../system/hash.ts';

export function uuidKey(uuid: string): string {
  return sha256(uuid).slice(0, 8);
}

export function keyOfId(id: string): string | undefined {
  return /-([0-9a-f]{8})(?:-\d{1,7})?$/.exec(id)?.[1];
}

/** `web1-3fa9c2d1`, and for a clone of the same name `web1-3fa9c2d1-2`. */
export function newId(name: string, uuid: string, isTaken: (id: string) => boolean): string {
  const words = name
    .toLowerCase()
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .match(/[a-z0-9]+/g) ?? ['host'];
  const stem = `${words.join('-').slice(0, 40).replace(/-$/, '')}-${uuidKey(uuid)}`;
  let id = stem;
  for (let count = 2; isTaken(id); count++) id = `${stem}-${count}`;
  return id;
}
