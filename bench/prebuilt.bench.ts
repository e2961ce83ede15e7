// The prebuilt default bundle: installing it beside unpacking the same files with tar, and making it again.
import { BIN, type Context, medianSeconds, type Row, sh } from './harness.ts';

export async function measure({ folder }: Context): Promise<Row[]> {
  const download = `${BIN}/configure --download-only --portable --sources debian,file,pypi`;
  const install = 'configure --from bundle.tar --prefix lab';
  sh(`${download} --prebuilt && tar xf bundle.tar configure`, folder);
  sh(`./${install} && tar czf installed.tar.gz --exclude .brig lab`, folder);
  const commands = [`./${install}`, `${BIN}/${install}`, 'tar xzf installed.tar.gz'] as const;
  const [byScript, byBrig, tar] = medianSeconds(commands, folder, { prepare: 'rm -rf lab' });
  const [again, rehearsal] = medianSeconds([`${download} --prebuilt`, `${download} --rehearse`], folder, { runs: 3 });
  const peer = { name: 'tar xzf', value: tar };
  return [
    { subject: 'Install the prebuilt default bundle', unit: 's', ours: byScript, peer, target: { atMost: 2 } },
    { subject: 'Install it by a Brig that is already unpacked', unit: 's', ours: byBrig, peer },
    { subject: 'Write the prebuilt bundle again, unchanged', unit: 's', ours: again, target: { atMost: 3 } },
    { subject: 'Rehearse an unchanged plan', unit: 's', ours: rehearsal, target: { atMost: 3 } },
  ];
}
