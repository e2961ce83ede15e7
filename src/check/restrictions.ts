// What a hardened machine's settings change about an install, though they don't stop it.
import type { Machine } from './machine.ts';

export function notesOn({ restrictions, target }: Machine, isBuilding: boolean): string[] {
  const { selinux, fips, namespaces } = restrictions;
  const notes = [
    selinux && 'enforces SELinux, so a confined user may be refused programs in the prefix; see `brig manual hardened`',
    fips && "is in FIPS mode, and the cryptography in Brig's executable and in the packages is not FIPS-validated",
    isBuilding &&
      namespaces === false &&
      target.startsWith('linux') &&
      'allows no namespaces, so its builds are not cut off from the network, and need room for a backup of the prefix',
  ];
  return notes.filter((note) => typeof note === 'string');
}
