// How accurate benchmark's figures are, with the recorder on, beside hyperfine's and GNU time's; and a package's size.
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Run } from '../src/benchmark/model.ts';
import { median } from '../src/benchmark/statistics.ts';
import { shellQuote } from '../src/system/process.ts';
import { BIN, type Context, type Row, sh } from './harness.ts';

/** Does fixed work for a number of millions of steps, then holds some megabytes for as short a time as it can. */
const PROGRAM = `
#include <stdlib.h>
int main(int count, char **words) {
  volatile unsigned long state = 1;
  for (long step = atol(words[1]) * 1000000; step > 0; step--) state = state * 6364136223846793005 + 1;
  size_t size = atol(words[2]) * 1000000;
  volatile char *block = malloc(size);
  for (size_t at = 0; at < size; at += 4096) block[at] = 1;
  free((void *)block);
  return 0;
}`;
const TURNS = 5;
const RUN_SECONDS = 2;

export async function measure({ folder, full }: Context): Promise<Row[]> {
  writeFileSync(join(folder, 'work.c'), PROGRAM);
  sh('cc -O1 -o work work.c', folder);
  return [...timeRows(folder), memoryRow(1, folder), memoryRow(300, folder), ...(full ? [sizeRow(folder)] : [])];
}

function ourRuns(command: string, runs: number, folder: string): Run[] {
  const flags = `--command ${shellQuote(command)} --runs ${runs} --warmup 0 --json`;
  return JSON.parse(sh(`${BIN}/benchmark ${flags}`, folder)).trials[0].runs;
}

function hyperfine(command: string, folder: string): { mean: number; user: number; system: number } {
  return JSON.parse(
    sh(`hyperfine -N --runs 1 --export-json times.json '${command}' >/dev/null; cat times.json`, folder),
  ).results[0];
}

/** The two alternate, so that a change in the machine's speed affects both equally. */
function timeRows(folder: string): Row[] {
  const command = `./work ${Math.round((200 * RUN_SECONDS) / hyperfine('./work 200 0', folder).user)} 0`;
  const turns = Array.from({ length: TURNS }, () => ({
    ours: ourRuns(command, 1, folder),
    peer: hyperfine(command, folder),
  }));
  const [ours, peers] = [turns.flatMap((turn) => turn.ours), turns.map((turn) => turn.peer)];
  const row = (what: string, our: number[], their: number[]): Row => ({
    subject: `benchmark: ${what} reported for a run of two seconds`,
    unit: 's',
    ours: median(our),
    peer: { name: 'hyperfine', value: median(their) },
    target: { atLeast: 0.98, atMost: 1.02 },
  });
  return [
    row(
      'wall time',
      ours.map((run) => run.wall_seconds),
      peers.map((peer) => peer.mean),
    ),
    row(
      'CPU time',
      ours.map((run) => run.user_seconds + run.system_seconds),
      peers.map((peer) => peer.user + peer.system),
    ),
  ];
}

function memoryRow(megabytes: number, folder: string): Row {
  const command = `./work 20 ${megabytes}`;
  const peaks = Array.from({ length: TURNS }, () => Number(sh(`/usr/bin/time -f %M ${command} 2>&1`, folder)) * 1024);
  const theirs = median(peaks) / 1e6;
  const allowed = Math.max(0.02, 1 / theirs);
  return {
    subject: `benchmark: peak reported for a program that briefly holds ${megabytes} MB`,
    unit: 'MB',
    ours: median(ourRuns(command, TURNS, folder).map((run) => run.peak_rss_bytes)) / 1e6,
    peer: { name: 'GNU time', value: theirs },
    target: { atLeast: Number((1 - allowed).toFixed(2)), atMost: Number((1 + allowed).toFixed(2)) },
  };
}

/** Runs are short but closely sampled, so that each trial has its full share of samples. */
function sizeRow(folder: string): Row {
  const trials = Array.from({ length: 24 }, (_, index) => `[trial-${index + 1}]\n${index}\n`);
  writeFileSync(join(folder, 'many.conf'), trials.join(''));
  const command = `sh -c 'timeout 1.3 ./work 99999 0 || true'`;
  sh(
    `${BIN}/benchmark --command "${command}" -c many.conf --runs 1 --warmup 0 --interval 0.01; ${BIN}/package`,
    folder,
  );
  const ours = statSync(join(folder, 'benchmark-output.bz2')).size / 1e6;
  return { subject: 'package: 24 trials with 3,000 samples', unit: 'MB', ours, target: { atMost: 0.5 } };
}
