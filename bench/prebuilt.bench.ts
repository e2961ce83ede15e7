// Installing the prebuilt default bundle, beside unpacking the same files with tar.
import { BIN, type Context, medianSeconds, type Row, sh } from './harness.ts';

export async function measure({ folder }: Context): Promise<Row[]> {
  sh(`${BIN}/configure --download-only --prebuilt --sources debian,file && tar xf bundle.tar configure`, folder);
  const install = 'configure --from bundle.tar --prefix lab';
  sh(`./${install} && tar czf installed.tar.gz --exclude .brig lab`, folder);
  const commands = [`./${install}`, `${BIN}/${install}`, 'tar xzf installed.tar.gz'] as const;
  const [byScript, byBrig, tar] = medianSeconds(commands, folder, { prepare: 'rm -rf lab' });
  const peer = { name: 'tar xzf', value: tar };
  return [
    { subject: 'Install the prebuilt default bundle', unit: 's', ours: byScript, peer, target: { atMost: 2 } },
    { subject: 'The same, with Brig already unpacked', unit: 's', ours: byBrig, peer },
  ];
}
