// Loading node:crypto would take a fifth of a default run, and Web Crypto uses the thread pool, which an unresponsive mount
// can block. So SHA-256 is Bun's own, and under Node a library's.
const bun = (globalThis as { Bun?: { SHA256: { hash(data: Uint8Array): Uint8Array } } }).Bun;
const sha256 = bun
  ? (data: Uint8Array): Uint8Array => bun.SHA256.hash(data)
  : (await import('@noble/hashes/sha2.js')).sha256;

export function digest(data: string | Uint8Array): Buffer {
  return Buffer.from(sha256(Buffer.from(data)));
}

/** A one-way name for `value`. Hashing `purpose` too makes it differ from other programs' hashes of that value. */
export function pseudonym(purpose: string, value: string): string {
  return digest(`brig ${purpose}\0${value}`).toString('hex', 0, 16);
}

/** A host's `uuid` from its machine id, or a Mac's hardware UUID. It has the form of a version 8 UUID. */
export function hostUuid(machineId: string): string {
  const hex = pseudonym('host', machineId.trim().toLowerCase());
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-8${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20)}`;
}

const PLACEHOLDERS = new Set([
  ...['', 'none', 'n/a', 'na', 'null', 'unknown', 'invalid', 'empty', 'uninitialized', 'oem', 'o.e.m.'],
  ...['not specified', 'not available', 'not applicable', 'not present', 'not settable', 'default string'],
  ...['to be filled by o.e.m.', 'system serial number', 'system manufacturer', 'system product name'],
  ...['123456789', '0123456789', '1234567890'],
  ...['03000200-0400-0500-0006-000700080009', '00020003-0004-0005-0006-000700080009'],
  ...['12345678-1234-5678-90ab-cddeefaabbcc', '4c4c4544-0000-2010-8020-80c04f202020'],
]);

/** The id or name, unless the value is one of the placeholders that vendors leave in the firmware of many machines. */
export function unlessPlaceholder(value: string | undefined): string | undefined {
  const trimmed = value?.trim() ?? '';
  const oneCharacter = new Set(trimmed.replaceAll('-', '')).size <= 1;
  return oneCharacter || PLACEHOLDERS.has(trimmed.toLowerCase()) ? undefined : trimmed;
}
