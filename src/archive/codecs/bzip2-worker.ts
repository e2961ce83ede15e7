// A worker thread that compresses each piece of data to a bzip2 stream, with libbzip2 compiled to WebAssembly.
// It starts the module itself, since the package's loader reads a file at run time.
import { parentPort } from 'node:worker_threads';
import code from 'bzip2-wasm/bzip2-1.0.8/bzip2.wasm' with { type: 'bytes' };

interface Library {
  memory: WebAssembly.Memory;
  emscripten_stack_init(): void;
  __wasm_call_ctors(): void;
  malloc(size: number): number;
  free(address: number): void;
  BZ2_bzBuffToBuffCompress(...args: number[]): number;
}

const PAGE_SIZE = 65536;
const LEVEL = 9;

function heap(): Buffer {
  return Buffer.from(library.memory.buffer);
}

function fail(): never {
  throw new Error('libbzip2 failed');
}

const library: Library = new WebAssembly.Instance(new WebAssembly.Module(code), {
  env: {
    exit: fail,
    emscripten_memcpy_big: (to: number, from: number, size: number) => void heap().copyWithin(to, from, from + size),
    emscripten_resize_heap: (size: number) => library.memory.grow(Math.ceil((size - heap().length) / PAGE_SIZE)),
  },
  wasi_snapshot_preview1: { fd_close: fail, fd_write: fail, fd_seek: fail },
}).exports as unknown as Library;
library.emscripten_stack_init();
library.__wasm_call_ctors();

function compress(data: Uint8Array): Uint8Array {
  // The manual of libbzip2 promises that 1% and 600 bytes more are enough.
  const room = Math.ceil(data.length * 1.01) + 600;
  const sizeAt = library.malloc(4 + data.length + room);
  const [inputAt, outputAt] = [sizeAt + 4, sizeAt + 4 + data.length];
  heap().writeUInt32LE(room, sizeAt);
  heap().set(data, inputAt);
  if (library.BZ2_bzBuffToBuffCompress(outputAt, sizeAt, inputAt, data.length, LEVEL, 0, 0) !== 0) fail();
  const stream = new Uint8Array(heap().subarray(outputAt, outputAt + heap().readUInt32LE(sizeAt)));
  library.free(sizeAt);
  return stream;
}

parentPort?.on('message', (data: Uint8Array) => parentPort?.postMessage(compress(data)));
