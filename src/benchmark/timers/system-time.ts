// The system's `time` as a timer. It reports on standard error, after the engine's own lines, in hundredths.
import type { Observed, Reading, Timer } from './timer.ts';

const SECONDS = String.raw`(\d+[.,]\d+)`;
const GNU_REPORT = new RegExp(
  String.raw`(?:Command (?:exited with|terminated by) .*\n)?brig-time ${SECONDS} ${SECONDS} ${SECONDS} (\d+)\n$`,
);
const BSD_REPORT = new RegExp(
  String.raw` {0,9}${SECONDS} real +${SECONDS} user +${SECONDS} sys *\n *(\d+) +maximum resident set size\n(?: *\d+  \D+\n)*$`,
);

export function systemTimer(program: string, platform: NodeJS.Platform): Timer {
  const isGnu = platform === 'linux';
  return {
    name: 'time',
    command: isGnu ? [program, '-f', 'brig-time %e %U %S %M'] : [program, '-l'],
    read: (observed) => read(observed, isGnu ? GNU_REPORT : BSD_REPORT, platform),
  };
}

function read(
  { ending, wallSeconds, stderr }: Observed,
  pattern: RegExp,
  platform: NodeJS.Platform,
): Reading | undefined {
  const report = pattern.exec(stderr.slice(-4096));
  if (!report) return undefined;
  const [real = 0, userSeconds = 0, systemSeconds = 0, peak = 0] = report
    .slice(1)
    .map((text) => Number(text.replace(',', '.')));
  const peakBytes = peak * (platform === 'darwin' ? 1 : 1024);
  // FreeBSD's kernel updates the peak only at the ticks of its statistics clock, so a short run may end before one.
  const sampling = platform === 'freebsd' && userSeconds + systemSeconds < 1 && ({ peakIsSampled: true } as const);
  return {
    ending,
    // Our own clock is finer, but also counts the start of `time`, so it is used only within the 10 ms step of `time`.
    usage: { wallSeconds: Math.min(wallSeconds, real + 0.01), userSeconds, systemSeconds, peakBytes, ...sampling },
    stderr: stderr.slice(0, -report[0].length),
  };
}
