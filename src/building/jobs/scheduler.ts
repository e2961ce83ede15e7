import type { Tokens } from './jobserver.ts';

export interface Task {
  name: string;
  /** The tasks that must succeed first. A name that matches no task is ignored. */
  after: readonly string[];
  seconds: number;
  run(): Promise<void>;
}

/**
 * Runs tasks, given dependencies first, each on one of `jobs` tokens and the longest chain first.
 *
 * A token goes to the pipe, where a running make can take it, only when no task is ready. So each task's
 * single-threaded ./configure overlaps other work, and parallel compiling is left to fill the gaps at the end.
 * After a failure no task starts, and the failure is thrown once the running ones have ended.
 */
export async function schedule(tasks: readonly Task[], jobs: number, tokens: Tokens): Promise<void> {
  const unfinished = new Set(tasks.map(({ name }) => name));
  const waiting = new Set(longestChainFirst(tasks));
  const running = new Set<Promise<void>>();
  const failures: unknown[] = [];
  let free = jobs;
  let request: Promise<void> | undefined;

  const begin = (task: Task): void => {
    free--;
    waiting.delete(task);
    const ended: Promise<void> = task
      .run()
      .then(() => void unfinished.delete(task.name))
      .catch((error: unknown) => void failures.push(error))
      .finally(() => {
        free++;
        running.delete(ended);
      });
    running.add(ended);
  };

  for (;;) {
    const ready = [...waiting].filter(
      ({ after }) => failures.length === 0 && !after.some((name) => unfinished.has(name)),
    );
    for (const task of ready.splice(0, free)) begin(task);
    if (running.size === 0) break;
    tokens.release(free);
    free = 0;
    if (ready.length > 0) {
      request ??= tokens.acquire().then(() => {
        free++;
        request = undefined;
      });
    }
    await Promise.race(request ? [...running, request] : running);
  }
  if (failures.length > 0) throw failures[0];
}

function longestChainFirst(tasks: readonly Task[]): Task[] {
  const ahead = new Map<string, number>();
  const length = ({ name, seconds }: Task): number => seconds + (ahead.get(name) ?? 0);
  for (const task of tasks.toReversed()) {
    for (const name of task.after) ahead.set(name, Math.max(ahead.get(name) ?? 0, length(task)));
  }
  return tasks.toSorted((a, b) => length(b) - length(a));
}
