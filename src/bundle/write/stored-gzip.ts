// A gzip file that is not compressed. Any gzip reads the file, and the start script can take its content out with dd
// alone.
import { ByteReader } from '../../archive/bytes.ts';
import { crc32 } from '../../archive/crc.ts';

const HEADER = Buffer.from('1f8b08000000000000ff', 'hex');
/** The most that a stored block holds. The start script relies on every block but the last being this long. */
const BLOCK_SIZE = 0xffff;

export async function* storeGzip(content: AsyncIterable<Buffer>, size: number): AsyncGenerator<Buffer> {
  const reader = new ByteReader(content, 'the executable');
  let crc = 0;
  yield HEADER;
  for (let left = size; left > 0; left -= BLOCK_SIZE) {
    const data = await reader.take(Math.min(left, BLOCK_SIZE));
    const head = Buffer.from([left <= BLOCK_SIZE ? 1 : 0, 0, 0, 0, 0]);
    head.writeUInt16LE(data.length, 1);
    head.writeUInt16LE(data.length ^ 0xffff, 3);
    crc = crc32(data, crc);
    yield Buffer.concat([head, data]);
  }
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(crc >>> 0, 0);
  trailer.writeUInt32LE(size % 2 ** 32, 4);
  yield trailer;
}
