// Installing five ready-made programs from a bundle, beside conda-pack and an offline micromamba.
import { BIN, type Context, medianSeconds, type Row, sh, usageOf } from './harness.ts';

const NAMES = ['git', 'python@3.12', 'ripgrep', 'htop', 'jq'];
const CHANNEL = '--override-channels -c conda-forge';

export async function measure({ folder }: Context): Promise<Row[]> {
  sh(
    `${BIN}/configure --download-only ${NAMES.map((name) => `conda:${name}`).join(' ')}; tar xf bundle.tar configure conda`,
    folder,
  );
  // The peers get the very package files that the bundle has, and compile no bytecode, as Brig does not.
  sh(`{ echo @EXPLICIT; for file in "$PWD"/conda/*; do echo "file://$file"; done; } > files.txt`, folder);
  // micromamba would otherwise list each environment in the user's home. It crashes on a relative path here.
  const mamba = `env HOME=${folder} MAMBA_ROOT_PREFIX=${folder}/mamba micromamba`;
  const create = (prefix: string): string =>
    `${mamba} create -q -y --offline --no-pyc -p ${folder}/${prefix} -f files.txt`;
  sh(`MAMBA_ROOT_PREFIX=$PWD/packer-root micromamba create -q -y -p ./packer ${CHANNEL} conda-pack`, folder);
  sh(`${create('original')}; packer/bin/conda-pack -q -p original -o packed.tar.gz`, folder);

  const install = 'configure --from bundle.tar --prefix lab';
  const unpack = `sh -c 'mkdir lab && tar xzf packed.tar.gz -C lab && lab/bin/python lab/bin/conda-unpack'`;
  const commands = [`${BIN}/${install}`, `sh ${install}`, create('lab'), unpack] as const;
  const prepare = `sh -c 'rm -rf lab mamba; sync'`;
  const [ours, byScript, micromamba, condaPack] = medianSeconds(commands, folder, { prepare, runs: 5 });
  const peers = [
    { name: 'micromamba', value: micromamba },
    { name: 'conda-pack', value: condaPack },
  ].sort((a, b) => a.value - b.value);

  sh(prepare, folder);
  const { peakMB } = usageOf(commands[0], folder);
  sh('lab/bin/git --version; lab/bin/python3 -B -c "import ssl, sqlite3"', folder);
  const megabytes = (paths: string): number =>
    (Number(sh(`du -skc ${paths} | tail -n 1`, folder).split('\t')[0]) * 1024) / 1e6;
  const used = megabytes('lab') - megabytes('lab/bin/brig lab/.brig/executables');
  const needed = { name: "micromamba's tree and the archives", value: megabytes('original conda') };
  return [
    { subject: 'Install five ready-made programs', unit: 's', ours, peer: peers[0], target: { atMost: 0.7 } },
    { subject: 'The same, beside the slower peer', unit: 's', ours, peer: peers[1] },
    { subject: 'The same by the start script, which first unpacks Brig', unit: 's', ours: byScript, peer: peers[0] },
    { subject: 'Its memory', unit: 'MB', ours: peakMB, target: { atMost: 300 } },
    { subject: 'Its disk space, without Brig itself', unit: 'MB', ours: used, peer: needed, target: { atMost: 1 } },
  ];
}
