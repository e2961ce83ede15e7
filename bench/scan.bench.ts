// Scanning a trace, beside one pass of the hash that the scan must also compute.
import { BIN, type Context, medianSeconds, type Row, sh, usageOf } from './harness.ts';

function measureFile(subject: string, folder: string, runs: number): Row[] {
  const scan = `${BIN}/brig traces scan trace.pcap --json`;
  const commands = [scan, 'openssl dgst -sha256 trace.pcap', 'cat trace.pcap'] as const;
  const [ours, openssl, read] = medianSeconds(commands, folder, { runs });
  const floor = { name: 'cat', value: read };
  const { seconds: capinfos } = usageOf('capinfos trace.pcap', folder);
  return [
    { subject, unit: 's', ours, peer: { name: 'openssl dgst', value: openssl }, floor, target: { atMost: 1 } },
    { subject, unit: 's', ours, peer: { name: 'capinfos', value: capinfos } },
    { subject: `${subject}: memory`, unit: 'MB', ours: usageOf(scan, folder).peakMB, target: { atMost: 100 } },
  ];
}

export async function measure({ folder, full }: Context): Promise<Row[]> {
  const make = (size: string): string => sh(`${BIN}/brig traces make --size ${size} -o trace.pcap && sync`, folder);
  make('500MB');
  const rows = measureFile('scan 500 MB', folder, 7);

  // Packets cut to their headers: a file of the same size holds nine times as many.
  sh('editcap -F pcap -s 66 trace.pcap headers.pcap', folder);
  sh(`mergecap -a -F pcap -w trace.pcap ${'headers.pcap '.repeat(9)} && sync`, folder);
  rows.push(...measureFile('scan 500 MB of small packets', folder, 7));

  if (full) {
    make('5GB');
    rows.push(...measureFile('scan 5 GB', folder, 3));
  }
  return rows;
}
