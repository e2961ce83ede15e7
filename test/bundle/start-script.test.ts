import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startScript } from '../../src/bundle/format/start-script.ts';
import { encodePublicKey, generateKey } from '../../src/bundle/minisign/keys.ts';
import { hostTarget, TARGETS } from '../../src/executable/targets.ts';
import { flipByte, sampleBundle } from '../support/bundle.ts';
import { exec, lacksNamespaces, lacksTool, scratch, sh } from '../support/index.ts';

const SCRIPT = join(scratch({ configure: startScript() }), 'configure');

/** Runs the script with a temporary folder of its own. `started` is what the stand-in executable printed. */
async function start(args, { shell = ['sh'], env, ...options } = {}) {
  const temporary = scratch();
  const outcome = await exec(shell[0], [...shell.slice(1), SCRIPT, ...args], {
    env: { TMPDIR: temporary, ...env },
    ...options,
  });
  const [target, program, ...started] = outcome.stdout.trimEnd().split('\n');
  return { ...outcome, target, program, started, left: readdirSync(temporary) };
}

/** A PATH on which these commands print the given text. */
function pretending(commands) {
  const folder = scratch();
  for (const [name, body] of Object.entries(commands))
    writeFileSync(join(folder, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return { PATH: `${folder}:${process.env.PATH}` };
}

const lacking = (...names) => pretending(Object.fromEntries(names.map((name) => [name, 'exit 127'])));
const uname = (system, machine, release = '') =>
  `case $1 in -s) echo ${system};; -m) echo ${machine};; -r) echo ${release};; esac`;
const refusal = (code, text) => ({ code, stdout: '', stderr: expect.stringMatching(text), left: [] });

test.skipIf(lacksTool('shellcheck'))('shellcheck finds nothing', () => {
  expect(spawnSync('shellcheck', ['-s', 'sh', SCRIPT], { encoding: 'utf8' })).toMatchObject({ stdout: '', status: 0 });
});

const SHELLS = [['dash'], ['bash', '--posix'], ['busybox', 'sh'], ['zsh', '--emulate', 'sh']];
describe.each(SHELLS.filter(([name]) => !lacksTool(name)).map((shell) => ({ shell })))('under $shell', ({ shell }) => {
  test.each([{ name: 'my bundle.tar' }, { name: 'b.tar.gz' }, { name: 'b.tar', split: 9000 }])(
    '$name $split',
    async ({ name, split }) => {
      const { files } = await sampleBundle(name, { split });
      const from = files.at(-1);
      expect(await start(['tcpdump', '--from', from, '--prefix', "/a b/'c", '-j2'], { shell })).toMatchObject({
        code: 0,
        stderr: '',
        target: hostTarget(),
        started: ['configure', '--from', from, 'tcpdump', '--prefix', "/a b/'c", '-j2'],
      });
    },
  );

  test('the tar itself starts, with neither tar nor gzip', async () => {
    const { path } = await sampleBundle('my bundle.tar', { stored: true });
    const env = { ...lacking('tar', 'gzip'), TMPDIR: scratch() };
    const { stdout, stderr } = await exec(shell[0], [...shell.slice(1), path, '--prefix', 'a b'], { env });
    const [target, program, ...started] = stdout.trimEnd().split('\n');
    expect([stderr, target, started]).toEqual(['', hostTarget(), ['configure', '--from', path, '--prefix', 'a b']]);
    sh(`tar xOf '${path}' bin/brig-${target}.gz | gzip -dc | cmp - ${program}`);
  });
});

test.each([{ name: 'b.tar' }, { name: 'b.tar', split: 3000 }, { name: 'b.tar.gz' }, { name: 'b.tgz', split: 9000 }])(
  'with no tar, it reads $name $split',
  async ({ name, split }) => {
    const key = generateKey();
    const { files } = await sampleBundle(name, { split, key, targets: ['darwin-arm64', hostTarget()] });
    const outcome = await start(['--from', files[0], '--key', encodePublicKey(key)], { env: lacking('tar') });
    expect(outcome).toMatchObject({ code: 0, stderr: '', target: hostTarget() });
  },
);

test('with no tar, it reads a folder and a repacked tar, and names what is wrong with others', async () => {
  const [{ path }, folder, env] = [await sampleBundle(), scratch(), lacking('tar')];
  sh(`mkdir in; tar xf ${path} -C in; tar cf again.tar --format=pax -C in .; head -c 30000 ${path} > cut.tar`, folder);
  for (const name of ['in', 'again.tar'])
    expect(await start(['--from', join(folder, name)], { env })).toMatchObject({ code: 0, target: hostTarget() });
  expect(await start(['--from', join(folder, 'cut.tar')], { env })).toMatchObject(refusal(5, 'cut short'));
  expect(await start(['--from', path], { env: lacking('gzip') })).toMatchObject(refusal(3, 'gzip: not found\n.*--for'));
  sh(`head -c 2000 ${path} > cut.tar`, folder);
  expect(await exec('sh', ['cut.tar'], { cwd: folder })).toMatchObject({ code: 5, stderr: 'cut.tar: cut short\n' });
});

test('the executable does not get the settings of its runtime', async () => {
  const gzip = `/bin/gzip -dc; echo 'echo "$BUN_OPTIONS$BUN_BE_BUN$DO_NOT_TRACK"'`;
  const env = { ...pretending({ gzip }), BUN_OPTIONS: '--hot', BUN_BE_BUN: '1' };
  expect((await start(['--from', (await sampleBundle()).path], { env })).started.at(-1)).toBe('1');
});

test.skipIf(lacksTool('busybox'))("with only busybox's tools", async () => {
  const tools = scratch();
  sh(`busybox --install -s ${tools}; rm -f ${tools}/xz`);
  for (const name of ['b.tar', 'b.tar.bz2', 'b.zip']) {
    const { path } = await sampleBundle(name);
    expect(await start(['-S', path], { env: { PATH: tools } })).toMatchObject({ code: 0, target: hostTarget() });
  }
  const { files } = await sampleBundle('b.tar', { stored: true, split: 50_000 });
  const env = { PATH: `${lacking('tar', 'gzip').PATH.split(':')[0]}:${tools}` };
  expect(await start(['-S', files[0]], { env })).toMatchObject({ code: 0, target: hostTarget() });
});

test.skipIf(lacksTool('bsdtar'))("with the BSDs' tar", async () => {
  const env = pretending({ tar: 'exec bsdtar "$@"' });
  for (const options of [{}, { split: 9000 }]) {
    const { files } = await sampleBundle('b.tar', options);
    expect(await start([`--from=${files[0]}`], { env })).toMatchObject({ code: 0, target: hostTarget() });
  }
});

test.skipIf(lacksTool('xorriso') || lacksTool('unzip') || lacksTool('bzip2')).each([
  ['b.tar.bz2', undefined],
  ['b.zip', undefined],
  ['b.zip', 9000],
  ['b.iso', undefined],
])('%s, split at %s', async (name, split) => {
  const { files } = await sampleBundle(name, { split });
  expect(await start(['--from', files[0]])).toMatchObject({ code: 0, target: hostTarget() });
});

test('in a folder without run bits, it needs no --from', async () => {
  const folder = scratch();
  sh(`tar xf ${(await sampleBundle()).path}; chmod 444 configure bin/*`, folder);
  const { stdout } = await exec('sh', [join(folder, 'configure')], { env: { TMPDIR: scratch() } });
  expect(stdout).toContain(`configure\n--from\n${folder}\n`);
});

test.skipIf(lacksTool('curl'))('from standard input and from a URL', async () => {
  const bytes = readFileSync((await sampleBundle()).path);
  const server = createServer((request, response) =>
    response.writeHead(request.url === '/b.tar' ? 200 : 404).end(bytes),
  );
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const [url, env] = [`http://127.0.0.1:${server.address().port}`, { no_proxy: '127.0.0.1' }];
  try {
    for (const outcome of [
      await start(['--from', '-'], { input: bytes }),
      await start(['--from', `${url}/b.tar`], { env }),
    ]) {
      expect(readFileSync(outcome.started[2]).equals(bytes)).toBe(true);
    }
    expect(await start(['--from', `${url}/absent.tar`], { env })).toMatchObject(refusal(4, 'could not be downloaded'));
    expect(await start(['--from', `${url}/b.tar`, '--offline'], { env })).toMatchObject(refusal(2, '--offline'));
  } finally {
    server.close();
  }
});

test('it picks the target of each system, and says when the system is too old', async () => {
  const { path } = await sampleBundle('b.tar', { targets: [...TARGETS] });
  const on = (commands) => start(['--from', path], { env: pretending(commands) });
  const noted = join(scratch(), 'xattr');
  const mac = { uname: uname('Darwin', 'arm64'), xattr: `echo "$@" > ${noted}` };
  expect(await on({ ...mac, sw_vers: 'echo 15.1.1' })).toMatchObject({ target: 'darwin-arm64' });
  expect(readFileSync(noted, 'utf8')).toContain('-d com.apple.quarantine');
  expect(await on({ ...mac, sw_vers: 'echo 12.7.4' })).toMatchObject(refusal(3, 'macOS 12.7.4.*macOS 13.0 or later'));
  expect(await on({ uname: uname('FreeBSD', 'amd64', '15.0-RELEASE-p2') })).toMatchObject({ target: 'freebsd-x64' });
  expect(await on({ uname: uname('FreeBSD', 'amd64', '14.3-RELEASE') })).toMatchObject(
    refusal(3, 'FreeBSD 14.4 or later'),
  );
  const linux = { uname: uname('Linux', 'aarch64') };
  expect(await on({ ...linux, getconf: 'echo glibc 2.17' })).toMatchObject({ target: 'linux-arm64' });
  expect(await on({ ...linux, getconf: 'echo glibc 2.5' })).toMatchObject(refusal(3, 'glibc 2.17 or later'));
  const musl = { ...linux, getconf: 'exit 1', ldd: 'echo "musl libc (aarch64)" >&2; exit 1' };
  expect(await on(musl)).toMatchObject({ target: 'linux-arm64-musl' });
});

test('it names the target that is needed, and those that are there', async () => {
  const { path } = await sampleBundle('b.tar', { targets: ['darwin-arm64', 'freebsd-x64'] });
  expect(await start(['--from', path])).toMatchObject(
    refusal(3, `needs ${hostTarget()}; it has: darwin-arm64 freebsd-x64`),
  );
});

test('it never runs an executable that has changed', async () => {
  const entry = `bin/brig-${hostTarget()}.gz`;
  const { path } = await sampleBundle();
  const bytes = readFileSync(path);
  flipByte(path, bytes.indexOf(`${entry}\0`) + 516);
  expect(await start(['--from', path])).toMatchObject(refusal(5, `${entry}: changed`));
  writeFileSync(path, bytes.subarray(0, bytes.indexOf(`${entry}\0`) + 2000));
  expect(await start(['--from', path])).toMatchObject(refusal(5, entry));
});

test.skipIf(lacksTool('minisign'))('with --key it has minisign check the signature before anything runs', async () => {
  const key = generateKey();
  const [signed, unsigned] = [await sampleBundle('b.tar', { key }), await sampleBundle()];
  expect(await start(['--from', signed.path, '--key', encodePublicKey(key)])).toMatchObject({ code: 0 });
  const other = encodePublicKey(generateKey());
  expect(await start(['--from', signed.path, '--key', other])).toMatchObject(refusal(5, 'signature'));
  expect(await start(['--from', unsigned.path, '--key', other])).toMatchObject(refusal(5, 'not signed'));
});

test('it names a missing or swapped part', async () => {
  const { files } = await sampleBundle('b.tar', { split: 9000 });
  renameSync(files[2], `${files[2]}~`);
  expect(await start(['--from', files[0]])).toMatchObject(refusal(5, 'b.tar.003: this part is missing'));
  renameSync(files[3], files[2]);
  renameSync(`${files[2]}~`, files[3]);
  expect(await start(['--from', files[0]])).toMatchObject(refusal(5, 'b.tar.003: this part is swapped'));
});

test('a bundle that leaves out the executable starts the installed one, or names its base', async () => {
  const base = await sampleBundle();
  const { path } = await sampleBundle('update.tar', { appVersion: '2.0', base: { ...base, name: 'march.tar' } });
  const prefix = scratch();
  const args = ['--from', path, '-p', prefix];
  expect(await start(args)).toMatchObject(refusal(3, `march.tar \\(id ${base.id.slice(0, 12)}\\)`));
  sh('mkdir bin; printf "#!/bin/sh\\necho installed" > bin/brig; chmod +x bin/brig', prefix);
  expect(await start(args)).toMatchObject({ code: 0, target: 'installed', left: [] });
});

test('bad usage', async () => {
  expect(await start([])).toMatchObject(refusal(2, 'Usage: '));
  for (const from of [SCRIPT, scratch()])
    expect(await start(['--from', from])).toMatchObject(refusal(2, 'not a Brig bundle'));
  expect(await start(['--from'])).toMatchObject(refusal(2, '--from needs a value'));
  expect(await start(['--from', 'absent.tar'])).toMatchObject(refusal(2, 'absent.tar: no such file'));
});

test.skipIf(lacksNamespaces()).each(['noexec', 'size=1m', 'ro'])(
  'it skips temporary folders mounted %s',
  async (option) => {
    const { folder } = await sampleBundle();
    // The folders of the test are kept within reach, from the current folder, while /tmp is covered.
    const script = `tar xf bundle.tar configure; mount --bind . /mnt; cd /mnt
    for folder in /tmp /var/tmp; do mount -t tmpfs -o ${option} none $folder; done
    HOME=/tmp TMPDIR=/tmp XDG_CACHE_HOME= ./configure --from bundle.tar --prefix /tmp/lab`;
    const { code, stdout } = await exec('unshare', ['-rm', 'sh', '-ec', script], { cwd: folder });
    expect([code, stdout]).toEqual([0, expect.stringContaining('\n/mnt/.brig-')]);
  },
);
