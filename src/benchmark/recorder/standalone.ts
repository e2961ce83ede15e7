// The recorder on its own, as `brig record`.
import { closeSync, ftruncateSync, mkdirSync, openSync, realpathSync, rmSync, writeSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { onExit } from '../../system/cleanup.ts';
import { BrigError } from '../../system/errors.ts';
import { isRunning, statOf } from '../../system/files.ts';
import { notice, warn } from '../../system/progress.ts';
import { ensureFifo, listen } from './fifo.ts';
import { findWriter } from './proc.ts';
import { parseCommand, type RecorderCommand } from './protocol.ts';
import { Recorder, systemProbe } from './recorder.ts';

const RECORDING_FORMAT = 1;
const MOST_WARNINGS = 20;

export interface RecordOptions {
  fifo: string;
  output: string;
  intervalSeconds: number;
  /** The process to sample until a request names another. */
  pid?: number;
}

/** Runs the commands written to a FIFO until `exit`. */
export async function record(options: RecordOptions): Promise<void> {
  checkOptions(options);
  const { fifo, output, intervalSeconds, pid } = options;
  if (await ensureFifo(fifo)) onExit(() => rmSync(fifo, { force: true }));
  const recording = new Recording(output);
  const recorder: Recorder = new Recorder(systemProbe(), intervalSeconds, (sample, request) => {
    const subject = { pid: recorder.tree?.pid ?? null, real_time: request?.realTime ?? null };
    recording.add({ time: new Date().toISOString(), ...subject, ...sample });
  });
  const follow = (named: number | undefined): void => {
    if (named !== undefined) recorder.tree = { pid: named, skipRoot: false };
  };
  const handleCommand = async (command: RecorderCommand): Promise<void> => {
    if (command.verb === 'record') {
      const isKnown = recorder.tree !== undefined && isRunning(recorder.tree.pid);
      follow(command.pid ?? (isKnown ? undefined : findWriter(realpathSync(fifo))));
      await recorder.request(command);
    } else if (command.verb !== 'hi') await recorder.stop();
    if (command.verb === 'init') {
      recording.clear();
      recorder.start();
    }
  };
  let warnings = 0;
  const listener = listen(fifo, async (line) => {
    const command = parseCommand(line);
    if (command) await handleCommand(command);
    else if (warnings++ < MOST_WARNINGS) warn(`${fifo}: ignored a line that is not a command: ${line.slice(0, 60)}`);
    return command?.verb === 'exit' ? 'stop' : undefined;
  });
  follow(pid);
  recorder.start();
  notice(`Recording to ${output}. To end: echo exit > ${fifo}`);
  await listener.done;
  recording.close();
}

function checkOptions({ fifo, output, pid }: RecordOptions): void {
  if (resolve(fifo) === resolve(output) || statOf(output)?.isFile() === false) {
    throw new BrigError('USAGE', `${output}: not a plain file`, 'Give -r the FIFO, and -f the file to write.');
  }
  if (pid !== undefined && !isRunning(pid)) throw new BrigError('USAGE', `--pid ${pid}: no such process`);
}

/** A JSON file that grows by writing over its closing brackets, so that it is whole after each sample. */
class Recording {
  private static readonly OPENING = `{"format": ${RECORDING_FORMAT}, "data": [`;
  private readonly file: number;
  private end = 0;

  constructor(path: string) {
    mkdirSync(dirname(path), { recursive: true });
    this.file = openSync(path, 'w');
    this.clear();
  }

  clear(): void {
    this.end = 0;
    ftruncateSync(this.file, 0);
    this.append(Recording.OPENING);
  }

  add(entry: object): void {
    this.append(`${this.end > Recording.OPENING.length ? ',' : ''}\n${JSON.stringify(entry)}`);
  }

  close(): void {
    closeSync(this.file);
  }

  private append(text: string): void {
    writeSync(this.file, `${text}\n]}\n`, this.end);
    this.end += Buffer.byteLength(text);
  }
}
