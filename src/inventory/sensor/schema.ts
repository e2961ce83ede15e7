import { z } from 'zod';
import { processKeys } from '../process-schema.ts';
import { flag, list, name, number, record, text, words } from '../schema-fields.ts';

export const capture_processes = list('Each process that holds a packet socket or a BPF device.', {
  interfaces: words('The interfaces that it reads, sorted. `any` stands for all.'),
  method: text('`packet`, `bpf` or `pf_ring`; or one that an engine was told to use, such as `xdp` or `dpdk`.'),
  engine: text('The capturing program, such as `suricata` or `tcpdump`. Absent for a DHCP client or the like.'),
  ...processKeys,
  started_at: text('When the process started.'),
  statistics: record('The packets that it received and dropped.', {
    state: z.enum(['known', 'unknown']).describe('If `unknown`, there are no counts.'),
    reason: text('Why the counts are unknown, and what would provide them.'),
    packets: number('Packets that arrived for it from `since` to `until`, the dropped ones included.'),
    dropped: number('Those that the kernel dropped because the process did not read them in time.'),
    since: text('When counting began. Counts with the same `pid` and `since` can be subtracted.'),
    until: text('When the counts were written.'),
    file: text("The engine's log that they come from."),
  }),
});

export const rule_files = list(
  "The rule and signature files of Suricata, Snort and Zeek, and those in Brig's prefix.",
  {
    path: name('Where it is.'),
    engine: text('`suricata`, `snort` or `zeek`, where that is known.'),
    in_use: flag('The command line or settings of a running engine name it.'),
    sha256: text('The hash of its bytes, as `sha256sum` prints it.'),
    size: number('Bytes.'),
    modified_at: text('When it was last written.'),
    age: number('Seconds from then to `gathered_at`.'),
    note: text('Why it has no hash.'),
  },
);
