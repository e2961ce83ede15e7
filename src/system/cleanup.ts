type Cleanup = () => void;

const SIGNALS = { SIGHUP: 1, SIGINT: 2, SIGTERM: 15 } as const;
const pending: Cleanup[] = [];
let watching = false;

/**
 * Runs `cleanup` when the process exits or is ended by a signal. Call the returned function to cancel it.
 * Cleanups are synchronous and run newest first, so a child process is killed before its folder is removed.
 */
export function onExit(cleanup: Cleanup): () => void {
  watchForExit();
  pending.push(cleanup);
  return () => {
    const index = pending.lastIndexOf(cleanup);
    if (index >= 0) pending.splice(index, 1);
  };
}

function watchForExit(): void {
  if (watching) return;
  watching = true;
  process.on('exit', runCleanups);
  for (const [signal, number] of Object.entries(SIGNALS)) process.on(signal, () => process.exit(128 + number));
}

function runCleanups(): void {
  for (let cleanup = pending.pop(); cleanup; cleanup = pending.pop()) {
    try {
      cleanup();
    } catch {
      // One cleanup that fails must not keep the others from running.
    }
  }
}
