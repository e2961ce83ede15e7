// Messages and progress, all on standard error. A spinner is shown only on a terminal.
import type { Ora } from 'ora';
import { onExit } from './cleanup.ts';
import { printable, writeAll } from './output.ts';

export interface Progress {
  /** Replaces the spinner's text. Without a terminal this prints nothing, so call it as often as you like. */
  update(text: string): void;
}

let spinner: Ora | undefined;
/** The text of each running task. Concurrent and nested tasks share one spinner. */
const tasks = new Map<Progress, string>();

export function notice(message: string): void {
  spinner?.clear();
  writeAll(2, `${printable(message)}\n`);
}

export function warn(message: string): void {
  notice(`warning: ${message}`);
}

/** Shows `title` while `work` runs: beside a spinner on a terminal, and as one plain line elsewhere. */
export async function withProgress<T>(title: string, work: (progress: Progress) => Promise<T>): Promise<T> {
  // A serial console or a container's terminal may report no width, and ora would then clear lines forever.
  if (!process.stderr.isTTY || !process.stderr.columns || process.env.TERM === 'dumb') {
    notice(title);
    return work({ update: () => undefined });
  }
  const { default: ora } = await import('ora');
  const progress: Progress = {
    update(text) {
      if (tasks.has(progress)) tasks.set(progress, text);
      redraw();
    },
  };
  tasks.set(progress, title);
  // Left to itself, ora shows nothing where CI is set, even on a terminal.
  spinner ??= ora({
    isEnabled: true,
    discardStdin: false,
    hideCursor: false,
    color: process.env.NO_COLOR ? false : 'cyan',
  }).start();
  const release = onExit(() => spinner?.stop());
  redraw();
  try {
    return await work(progress);
  } finally {
    release();
    tasks.delete(progress);
    redraw();
  }
}

function redraw(): void {
  if (!spinner) return;
  if (tasks.size > 0) {
    spinner.text = printable([...tasks.values()].join('\n  '));
  } else {
    spinner.stop();
    spinner = undefined;
  }
}
