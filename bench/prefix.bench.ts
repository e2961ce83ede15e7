// The CPU time of adding one small package to a prefix of 50,000 files, beside that for a prefix with no package; and
// the memory that relocating a file of 1 GB takes.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { median } from '../src/benchmark/statistics.ts';
import { BIN, type Context, type Row, sh, usageOf } from './harness.ts';

const RUNS = 3;
const PROGRAM = `mkdir -p bin; printf '#!/bin/sh\\necho %s\\n' "$PREFIX" > bin/NAME; chmod +x bin/NAME`;
const STEPS: Record<string, string> = {
  large: 'for n in $(seq 500); do mkdir -p share/$n; seq 30000 | split -l 300 - share/$n/; done',
  plain: PROGRAM,
  tested: PROGRAM,
  text: 'yes "$PREFIX/$(seq 300)" | head -c 1000000000 > text',
  binary: 'yes "$PREFIX/$(seq 300)" | head -c 1000000000 | tr "\\n" "\\0" > binary',
};

function writeRecipes(folder: string): void {
  const sha256 = sh('mkdir s; touch s/file; tar cf s.tar s; sha256sum s.tar', folder).slice(0, 64);
  mkdirSync(join(folder, 'recipes'));
  for (const [name, step] of Object.entries(STEPS)) {
    const lines = [
      `name = "${name}"\nversion = "1"\n[[source]]\nurl = "../s.tar"\nsha256 = "${sha256}"`,
      `[build]\nsteps = ['''cd "$DESTDIR$PREFIX"; ${step.replaceAll('NAME', name)}''']`,
      ...(name === 'tested' ? ['[test]\nrun = "tested"'] : []),
    ];
    writeFileSync(join(folder, 'recipes', `${name}.toml`), `${lines.join('\n')}\n`);
  }
}

export async function measure({ folder }: Context): Promise<Row[]> {
  writeRecipes(folder);
  const configure = `${BIN}/configure --recipes recipes --sources file --cache cache`;
  const bundle = (names: string, file: string): string =>
    sh(`${configure} ${names} --download-only --prebuilt -o ${file}.tar`, folder);
  for (const name of ['plain', 'tested']) bundle(name, name);
  bundle('large plain', 'both');
  bundle('text binary', 'huge');
  const from = (file: string): string => `${BIN}/configure --from ${file}.tar`;
  sh(`${from('both')} --prefix large; ${from('plain')} --prefix empty`, folder);
  sh("mkdir refusing; printf '#!/bin/sh\\nexit 1\\n' > refusing/unshare; chmod +x refusing/unshare", folder);
  const refusing = `env PATH=${folder}/refusing:/usr/bin:/bin `;

  const add = (subject: string, name: string, command: string, atMost?: number): Row => {
    const secondsOf = (line: string, prefix: string): number =>
      median(
        Array.from({ length: RUNS }, () => {
          sh(`${BIN}/brig prefix remove ${name} --prefix ${prefix} || :`, folder);
          return usageOf(`${line} --prefix ${prefix}`, folder).cpuSeconds;
        }),
      );
    const [ours, empty] = [secondsOf(command, 'large'), secondsOf(command.replace('both', 'plain'), 'empty')];
    const floor = { name: 'in an empty prefix', value: empty };
    return {
      subject: `CPU time, 50,000 files: ${subject}`,
      unit: 's',
      ours,
      floor,
      ...(atMost && { target: { atMost } }),
    };
  };
  return [
    add('add a prebuilt package', 'plain', from('plain'), 1),
    add('the same, with no namespaces', 'plain', refusing + from('plain'), 1),
    add('the same, from a bundle that has those files too', 'plain', from('both'), 1),
    add('add a prebuilt package with a smoke test', 'tested', from('tested'), 1),
    add('the same, with no namespaces', 'tested', refusing + from('tested'), 1),
    add('add a package whose build takes no time', 'tested', `${configure} tested`, 2),
    add('the same, with no namespaces', 'tested', `${refusing}${configure} tested`),
    {
      subject: 'Install a prebuilt text file and a binary file of 1 GB each',
      unit: 'MB',
      ours: usageOf(`${from('huge')} --prefix huge`, folder).peakMB,
      target: { atMost: 200 },
    },
  ];
}
