// Writing a project's update when only its rule file has changed.
import { appendFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { BIN, type Context, medianSeconds, type Row, sh } from './harness.ts';

export async function measure({ folder }: Context): Promise<Row[]> {
  sh(`seq 50000 > local.rules; ${BIN}/gather -o host.json; ${BIN}/brig init --for host.json`, folder);
  const settings = 'sources = ["conda", "debian", "pypi"]\n[files]\n"share/rules/local.rules" = "local.rules"\n';
  appendFileSync(join(folder, 'brig.toml'), settings);
  sh(`${BIN}/brig add bzip2 conda:git pypi:scapy; ${BIN}/configure --download-only`, folder);
  const update = `${BIN}/configure --download-only --since bundle.tar -o update.tar`;
  const [ours] = medianSeconds([update], folder, { prepare: `sh -c 'date +%N >> local.rules'`, runs: 5 });
  const size = statSync(join(folder, 'update.tar')).size / 1e6;
  return [
    { subject: "Write a project's update after a rule file changed", unit: 's', ours, target: { atMost: 3 } },
    { subject: 'Its size', unit: 'MB', ours: size, target: { atMost: 1 } },
  ];
}
