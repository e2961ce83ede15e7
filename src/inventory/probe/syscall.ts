// Linux's system calls, through Bun's foreign function interface.

/** The part of Bun's foreign function interface that is used. */
interface Ffi {
  dlopen(library: string, symbols: object): { symbols: Record<'syscall', (...args: unknown[]) => number> };
  ptr(buffer: Buffer): number;
}

export interface Kernel {
  /** A datagram socket's descriptor, or -1. */
  socket(family: number, protocol: number): number;
  ioctl(descriptor: number, request: number, argument: Buffer): number;
  addressOf(buffer: Buffer): number;
}

const [SOCK_DGRAM, SOCK_CLOEXEC] = [2, 0x80000];
const [SYS_SOCKET, SYS_IOCTL] = process.arch === 'x64' ? [41, 16] : [198, 29];

let bound: Kernel | null | undefined;

/** Null under Node, and wherever the C library can't be called. */
export function kernel(): Kernel | null {
  if (bound === undefined) bound = 'bun' in process.versions ? bind() : null;
  return bound;
}

function bind(): Kernel | null {
  try {
    const ffi = process.getBuiltinModule('bun:ffi') as Ffi;
    // musl also answers to this library name. Binding a function takes a millisecond, so all calls go through one
    // function.
    const { syscall } = ffi.dlopen('libc.so.6', {
      syscall: { args: ['i64', 'i64', 'i64', 'i64'], returns: 'i32' },
    }).symbols;
    return {
      socket: (family, protocol) => syscall(SYS_SOCKET, family, SOCK_DGRAM | SOCK_CLOEXEC, protocol),
      ioctl: (descriptor, request, argument) => syscall(SYS_IOCTL, descriptor, request, ffi.ptr(argument)),
      addressOf: (buffer) => ffi.ptr(buffer),
    };
  } catch {
    return null;
  }
}
