// Decodes the bzip2 file FILE with DECODER (`brig` or `unbzip2-stream`), and prints its unpacked size.
// bench/libraries.bench.ts compiles it.
import { createReadStream } from 'node:fs';
// @ts-expect-error The package has no types.
import unbzip2 from 'unbzip2-stream';
import { decompress } from '../src/archive/codecs.ts';
import { compileHotCode } from '../src/system/runtime.ts';

async function main(decoder: string, file: string): Promise<void> {
  let size = 0;
  const count = (chunk: Buffer): void => {
    size += chunk.length;
  };
  const input = createReadStream(file);
  if (decoder === 'brig') for await (const chunk of decompress(input, file)) count(chunk);
  else await new Promise((resolve) => input.pipe(unbzip2()).on('data', count).on('end', resolve));
  console.log(size);
}

compileHotCode();
void main(process.argv[2] ?? '', process.argv[3] ?? '');
