// Compression, recognised by content. Every codec has a decoder of its own here, so none needs a system tool.
import { closeSync, openSync } from 'node:fs';
import { statOf } from '../system/files.ts';
import { type StartOptions, start } from '../system/process.ts';
import { which } from '../system/which.ts';
import { ByteReader, type Chunks, CutDataError, fileBytes, fileChunks } from './bytes.ts';

export { type Chunks, CutDataError };

export type CodecName = 'gzip' | 'bzip2' | 'xz' | 'zstd' | 'lzip' | 'lzma' | 'lz4' | 'compress';

export type Decoder = (input: ByteReader) => AsyncIterable<Buffer>;

interface Codec {
  /** Matches the first bytes, in hexadecimal. */
  magic: RegExp;
  ending: string;
  load(): Promise<Decoder>;
  /** Commands that decompress standard input faster than our decoder does, fastest first. */
  tools?: string[];
}

export const CODECS: Record<CodecName, Codec> = {
  gzip: { magic: /^1f8b08/, ending: '.gz', load: async () => (await import('./codecs/gzip.ts')).decodeGzip },
  bzip2: {
    magic: /^425a683[1-9](314159265359|177245385090)/,
    ending: '.bz2',
    load: async () => (await import('./codecs/bzip2.ts')).decodeBzip2,
    tools: ['lbzip2 -dc', 'bzip2 -dc'],
  },
  xz: {
    magic: /^fd377a585a00/,
    ending: '.xz',
    load: async () => (await import('./codecs/xz.ts')).decodeXz,
    tools: ['xz -dc -T0'],
  },
  zstd: {
    // pzstd starts with a skippable frame.
    magic: /^(28b52ffd|5.2a4d18)/,
    ending: '.zst',
    load: async () => (await import('./codecs/zstd.ts')).decodeZstd,
    tools: ['zstd -dc --long=31'],
  },
  lzip: {
    magic: /^4c5a495001/,
    ending: '.lz',
    load: async () => (await import('./codecs/lzma-formats.ts')).decodeLzip,
    tools: ['lzip -dc', 'xz -dc --format=lzip'],
  },
  lzma: {
    // There is no magic number. Match the usual settings, a dictionary size, and a length (unknown or under 1 TiB).
    magic: /^5d00(?!0{6}).{6}(f{16}|.{10}0{6})00/,
    ending: '.lzma',
    load: async () => (await import('./codecs/lzma-formats.ts')).decodeLzmaAlone,
    tools: ['xz -dc --format=lzma'],
  },
  lz4: { magic: /^(04224d18|02214c18)/, ending: '.lz4', load: async () => (await import('./codecs/lz4.ts')).decodeLz4 },
  compress: { magic: /^1f9d/, ending: '.Z', load: async () => (await import('./codecs/lzw.ts')).decodeLzw },
};

const HEAD_SIZE = 16;
/** Below this, starting a tool takes longer than decoding. */
const TOOL_THRESHOLD = 4096;

/** The compression that data starting with `head` (16 bytes are enough) has, if any. */
export function detectCodec(head: Uint8Array): CodecName | undefined {
  const hex = Buffer.from(head.subarray(0, HEAD_SIZE)).toString('hex');
  return (Object.keys(CODECS) as CodecName[]).find((name) => CODECS[name].magic.test(hex));
}

export function detectFileCodec(path: string): CodecName | undefined {
  return detectCodec(fileBytes(path, 0, HEAD_SIZE));
}

/**
 * The bytes of `input`, decompressed if they are compressed and else as they are.
 * Damaged data is a BrigError about `subject`, with exit code 5; cut data is a CutDataError, after its whole blocks.
 */
export async function* decompress(input: Chunks, subject: string): AsyncGenerator<Buffer> {
  const reader = new ByteReader(input, subject);
  try {
    const name = detectCodec(await reader.peek(HEAD_SIZE));
    yield* name ? (await CODECS[name].load())(reader) : reader.rest();
  } finally {
    await reader.close();
  }
}

/** Like `decompress`, for a file, with the system's decompressor where that is faster. */
export async function* decompressFile(path: string, subject: string = path): AsyncGenerator<Buffer> {
  const tool = toolFor(path);
  const { ok, delivered } = tool ? yield* runTool(tool, path) : { ok: false, delivered: 0 };
  if (ok) return;
  // A tool may fail because it is too old. Our decoder then continues from there, or says what is wrong with the file.
  const reader = new ByteReader(decompress(fileChunks(path), subject), subject);
  try {
    await reader.skip(delivered);
    yield* reader.rest();
  } finally {
    await reader.close();
  }
}

function toolFor(path: string): string[] | undefined {
  const status = statOf(path);
  const name = status?.isFile() && status.size >= TOOL_THRESHOLD ? detectFileCodec(path) : undefined;
  const commands = name && CODECS[name].tools?.map((command) => command.split(' '));
  return commands?.find(([program = '']) => which(program));
}

async function* runTool(
  [program = '', ...args]: string[],
  path: string,
): AsyncGenerator<Buffer, { ok: boolean; delivered: number }> {
  const input = openSync(path, 'r');
  // Use an empty environment, because variables such as XZ_OPT and BZIP2 change what the tools do. Stay in our
  // session, because Linux schedules each session as a separate group, which slows the pipe between us.
  const options: StartOptions = { env: {}, stdio: [input, 'pipe', 'ignore'], interactive: true };
  const child = await start(program, args, options).catch(() => undefined);
  closeSync(input);
  let delivered = 0;
  let ending: { exitCode: number | null } | undefined;
  try {
    for await (const chunk of child?.stdout ?? []) {
      delivered += chunk.length;
      yield chunk;
    }
    ending = await child?.ended;
  } finally {
    if (!ending) child?.kill();
  }
  return { ok: ending?.exitCode === 0, delivered };
}

/** A gzip stream of `input`. The same input gives the same bytes everywhere, which the runtimes' own zlibs don't. */
export async function* compressGzip(input: Chunks): AsyncGenerator<Uint8Array> {
  yield* (await import('./codecs/gzip-encode.ts')).encodeGzip(input);
}

/** One bzip2 stream of `input`, in flat memory. The same input gives the same bytes everywhere. */
export async function* compressBzip2(input: Chunks): AsyncGenerator<Buffer> {
  yield* (await import('./codecs/bzip2-encode.ts')).encodeBzip2(input);
}
