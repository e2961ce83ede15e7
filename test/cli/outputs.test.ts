// No command's output replaces a file that the command reads.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { refuseForeignFile } from '../../src/system/inputs.ts';
import { addRecipe } from '../support/bundle.ts';
import { BIN, exec, scratch, sh } from '../support/index.ts';

const cwd = addRecipe(
  scratch({
    'rules.conf': '[output.enabled]\npci:false\n',
    'here/Linux.privacy.conf': '[output.enabled]\npci:false\n',
    'mac.txt': 'Hardware:\n\n    Hardware Overview:\n\n      Memory: 16 GB\n',
    'hosts.map': 'name = system/hostname\n',
  }),
  'app',
);
const run = (line) => exec('sh', ['-ec', line], { cwd, env: { PATH: `${BIN}:${process.env.PATH}` } });

beforeAll(async () => {
  const { code, stderr } = await run(`
    gather --full --only system,identity --record recording -o host.json; ln -s host.json soft; ln host.json hard
    sed 's/"gathered_at": "..../"gathered_at": "2020/' host.json > old.json
    brig fleet add old.json host.json --store fleet; ln -s fleet/hosts/*/1.json version.json
    brig traces make trace.bin --size 10K
    benchmark --command 'cat {trace}' -r trace.bin --runs 1 --warmup 0 -s results; package results -o package.json
    configure app --recipes . --download-only
    cp "$(command -v gather)" gather`);
  expect(code, stderr).toBe(0);
});

test.each([
  ['bundle.tar', 'configure app --recipes . --download-only --since bundle.tar -o ./bundle.tar'],
  ['bundle.tar', 'configure app --recipes . --download-only --since bundle.tar'],
  ['bundle.tar', 'configure app --recipes . --since bundle.tar -P bundle.tar'],
  ['rules.conf', 'gather --privacy rules.conf -o rules.conf'],
  ['here/Linux.privacy.conf', 'cd here; gather --only memory -o Linux.privacy.conf'],
  ['recording/recording.json', 'gather --replay recording -o recording/recording.json'],
  ['gather', './gather -o gather'],
  ['mac.txt', 'brig import mac.txt --name mac -o mac.txt'],
  ['mac.txt', 'brig import - --name mac -o mac.txt < mac.txt'],
  ['host.json', 'brig export host.json -o soft'],
  ['host.json', 'brig export soft -o "$PWD/here/../host.json"'],
  ['host.json', 'brig report hard -o host.json'],
  ['hosts.map', 'brig export host.json --map hosts.map -o hosts.map'],
  ['fleet/store.json', 'brig export --store fleet -o fleet/store.json'],
  ['version.json', 'brig fleet show "$(ls fleet/hosts)" --store fleet -o version.json'],
  ['here/Linux.privacy.conf', 'gather --full --only config_files --config-file here -o here/Linux.privacy.conf'],
  ['gather', "benchmark --command './gather --version' -s other -o gather"],
  ['trace.bin', "benchmark --command 'cat {trace}' -r trace.bin -s other -o trace.bin"],
  ['results/benchmark.json', 'package results -o results/benchmark.json'],
  ['package.json', 'brig report package.json -o package.json'],
  ['app-1.0.tar.gz', 'brig recipe new app-1.0.tar.gz -o app-1.0.tar.gz --force'],
])('%s is kept by: %s', async (file, line) => {
  const before = readFileSync(join(cwd, file));
  const { code, stderr } = await run(line);
  expect([code, stderr]).toEqual([2, expect.stringContaining('the output would replace this file')]);
  expect(readFileSync(join(cwd, file)).equals(before)).toBe(true);
});

test.each([
  'package results -o results/package.bz2',
  'brig export --store fleet -o fleet/hosts.csv',
  'brig import mac.txt --name mac -o mac',
  'brig traces make again.pcap --size 10K',
  'brig fleet site --store fleet -o site',
])('an earlier output is replaced by: %s', async (line) => {
  expect(await run(`${line}; ${line}`)).toMatchObject({ code: 0 });
});

test("a generated folder keeps another's file, and a link that leads nowhere", () => {
  sh('ln -s nowhere dangling', cwd);
  for (const name of ['hosts.map', 'dangling'])
    expect(() => refuseForeignFile(join(cwd, name), () => false)).toThrow('Brig did not write this file');
  refuseForeignFile(join(cwd, 'hosts.map'), () => true);
  refuseForeignFile(join(cwd, 'absent'), () => false);
});
