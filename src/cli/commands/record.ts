import type { Command } from 'commander';
import { sampleInterval } from '../benchmark-flags.ts';
import { addExamples, wholeNumber } from '../options.ts';

interface Flags {
  read: string;
  file?: string;
  output?: string;
  interval: number;
  pid?: number;
}

export function define(command: Command): void {
  command
    .description(
      "Sample the system's CPU, memory, swap and disk, and a process tree's CPU, memory, I/O, threads and context " +
        'switches, at a fixed interval and whenever a line in the FIFO asks. `benchmark` runs a recorder of its own. ' +
        'The lines are: `init` (empty the file and start again), `record [PID] NETWORK_TIME REAL_TIME`, `close` ' +
        '(stop sampling at the interval) and `exit`.',
    )
    .requiredOption('-r, --read <fifo>', 'the FIFO to read commands from; it is created if missing')
    .option('-f, --file <file>', 'the JSON file to write')
    .option('-o, --output <file>', 'the same as -f')
    .option('--interval <seconds>', 'between samples', sampleInterval, 1)
    .option('--pid <id>', 'the process to sample, until a request names another', wholeNumber(1))
    .action(async ({ read, file, output = file, interval, pid }: Flags) => {
      if (output === undefined) return command.error("error: required option '-f, --file <file>' not specified");
      const { record } = await import('../../benchmark/recorder/standalone.ts');
      await record({ fifo: read, output, intervalSeconds: interval, pid });
    });
  addExamples(command, [
    ['brig record -r recorder.fifo -f samples.json', 'record until `exit` is written to the FIFO'],
    ['brig record -r recorder.fifo -f samples.json --pid 1234 --interval 0.1', 'follow one process closely'],
  ]);
}
