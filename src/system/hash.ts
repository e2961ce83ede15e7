import { createHash } from 'node:crypto';
import { open } from 'node:fs/promises';

export function sha256(data: string | Uint8Array): string {
  return createHash('sha256').update(data).digest('hex');
}

/** Hashes a file in constant memory. It reads the next block while it hashes the current one. */
export async function sha256File(path: string): Promise<string> {
  const file = await open(path);
  try {
    const hash = createHash('sha256');
    let [block, spare] = [Buffer.allocUnsafe(2 ** 20), Buffer.allocUnsafe(2 ** 20)];
    let { bytesRead } = await file.read(block, 0, block.length, null);
    while (bytesRead > 0) {
      const next = file.read(spare, 0, spare.length, null);
      hash.update(block.subarray(0, bytesRead));
      [block, spare] = [spare, block];
      ({ bytesRead } = await next);
    }
    return hash.digest('hex');
  } finally {
    await file.close();
  }
}
