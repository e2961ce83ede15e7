// Controls for Bun's garbage collector and JIT compiler. Under Node these do nothing.

interface BunGlobal {
  gc(full: boolean): void;
  unsafe: { setJITPolicy(scale: number): void };
}

/**
 * Frees garbage now. The runtime sizes its heap by the machine's memory, and so lets a long loop's garbage grow to
 * several times the live data.
 */
export function collectGarbage(): void {
  (globalThis as { Bun?: BunGlobal }).Bun?.gc(true);
}

/** The executable starts with a high JIT threshold, which makes `gather` faster. This restores the normal one. */
export function compileHotCode(): void {
  (globalThis as { Bun?: BunGlobal }).Bun?.unsafe.setJITPolicy(1);
}
