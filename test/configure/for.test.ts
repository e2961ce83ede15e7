// --for and `brig bundle check`, on this machine's inventory with parts of its toolchain changed.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { brig, scratch } from '../support/index.ts';
import { newLab } from '../support/lab.ts';
import { succeed } from '../support/trip.ts';

const inventory = JSON.parse(await succeed(brig(['gather', '--only', 'system,toolchain'])));
const COMPLETE = {
  target: 'linux-x64',
  libc: { name: 'glibc', version: '2.31' },
  c_headers: true,
  cxx_headers: true,
  kernel_headers: true,
  prefix: { free_bytes: 1e11, noexec: false },
};
const VERSIONS = { flex: '2.6.4', bison: '3.8', m4: '1.4.19' };

/** Writes the inventory of a host that has every tool but those in `without`. */
function host({ without = [], versions = {}, ...toolchain } = {}) {
  const tools = inventory.toolchain.tools.map(({ name }) => ({
    name,
    present: !without.includes(name),
    version: { ...VERSIONS, ...versions }[name] ?? null,
  }));
  const path = join(scratch(), 'host.json');
  writeFileSync(path, JSON.stringify({ ...inventory, toolchain: { ...COMPLETE, tools, ...toolchain } }));
  return path;
}

const configure = (args, ...hosts) =>
  brig(['configure', '--download-only', ...args, ...hosts.flatMap((path) => ['--for', path])], { cwd: scratch() });
const plan = async (...hosts) => JSON.parse(await succeed(configure(['tcpdump', '--dry-run', '--json'], ...hosts)));
const carriedFor = async (...hosts) => (await plan(...hosts)).carried_tools.map(({ name }) => name).sort();

describe('--for carries', () => {
  test.each([
    ['no tool for a host that has them all', {}, []],
    ['make alone', { without: ['make', 'gmake'] }, ['make']],
    ['nothing for make where there is gmake', { without: ['make'] }, []],
    ['the compiler alone', { without: ['cc'] }, ['zig']],
    ['the compiler for its kernel headers', { kernel_headers: false }, ['zig']],
    ['a flex that is new enough, and no m4 where there is one', { versions: { flex: '2.5.4' } }, ['flex']],
    ['what a carried tool needs', { without: ['flex', 'm4'] }, ['flex', 'm4']],
  ])('%s', async (_what, toolchain, expected) => {
    expect(await carriedFor(host(toolchain))).toEqual(expected);
  });

  test('what any of several hosts lacks, and sets the targets', async () => {
    const hosts = [
      host({ without: ['bison'] }),
      host({ without: ['flex'] }),
      host({ target: 'linux-arm64-musl', libc: { name: 'musl' } }),
    ];
    expect(await plan(...hosts)).toMatchObject({ targets: ['linux-x64', 'linux-arm64-musl'], left_out: ['m4'] });
    expect(await carriedFor(...hosts)).toEqual(['byacc', 'flex']);
  });

  test('what the hosts of a fleet store lack', async () => {
    const store = join(scratch(), 'store');
    await succeed(brig(['fleet', 'add', '--store', store, host({ without: ['flex'] })]));
    expect(await carriedFor(store)).toEqual(['flex']);
  });
});

describe('for a hardened host', () => {
  const lab = newLab().add('app');
  const flags = ['app', '--recipes', lab.recipes];

  test('a missing tar or gzip stops only the forms of bundle that need it', async () => {
    const [bare, folder] = [host({ without: ['tar', 'gzip'] }), scratch()];
    const refused = await configure([...flags, '-o', 'b.tar.gz'], bare);
    expect([refused.code, refused.stderr]).toEqual([
      3,
      expect.stringMatching(/tar: not found.*plain \.tar.*gzip: not/s),
    ]);
    const usual = await succeed(configure([...flags, '-o', join(folder, 'usual.tar')]));
    expect(usual).toMatch(
      /sh usual\.tar.*There, run:\n {2}tar xf usual\.tar configure && sh configure --from usual\.tar\n$/s,
    );
    const check = (name, path) => brig(['bundle', 'check', join(folder, name), '--for', path]);
    await succeed(check('usual.tar', host({ without: ['tar'] })));
    expect(await check('usual.tar', bare)).toMatchObject({
      code: 3,
      stdout: expect.stringContaining('gzip: not found'),
    });
    const fitted = await succeed(configure([...flags, '-o', join(folder, 'fitted.tar')], bare));
    expect(fitted).toMatch(/lacks tar, gzip.*There, run:\n {2}sh fitted\.tar\n$/s);
    await succeed(check('fitted.tar', bare));
  });

  test.each([
    [{ fapolicyd: true }, /must have a rule of fapolicyd.*brig manual hardened/],
    [{ selinux: 'enforcing' }, /enforces SELinux/],
    [{ fips: true }, /FIPS mode/],
    [{ namespaces: false }, /allows no namespaces/],
    [{ fapolicyd: false, selinux: 'permissive', fips: false, namespaces: true }, /^$/],
  ])('%o is a warning', async (settings, warning) => {
    const { code, stderr } = await configure([...flags, '--dry-run'], host(settings));
    expect([code, stderr]).toEqual([0, expect.stringMatching(warning)]);
  });
});

test("what Brig can't supply is one list, before any download", async () => {
  const mac = host({ target: 'darwin-arm64', libc: { name: 'darwin', version: '14.5' }, without: ['cc'] });
  const hosts = [
    mac,
    host({ without: ['awk'], libc: { name: 'glibc', version: '2.12' } }),
    host({ target: 'linux-ppc64le' }),
  ];
  const cache = join(scratch(), 'cache');
  const { code, stderr } = await configure(['tcpdump', '--cache', cache, '--offline'], ...hosts);
  expect([code, existsSync(cache)]).toEqual([3, false]);
  for (const cause of [
    /glibc 2.17 or later: it has glibc 2.12/,
    /: awk: not found/,
    /: cc \(.*not found/,
    /linux-ppc64le/,
  ])
    expect(stderr).toMatch(cause);
});

test('a Rust or Python that is too old for a shipped recipe is named', async () => {
  const old = host({ without: ['meson'], versions: { rustc: '1.63.0', python3: '3.9.2' } });
  const { code, stderr } = await configure(['suricata', 'meson', '--dry-run'], old);
  expect(code).toBe(3);
  expect(stderr).toMatch(/python >=3.10: it has 3.9.2.*rust >=1.75: it has 1.63.0/s);
});

test('--portable says here that there is no compiler for a target', async () => {
  for (const flags of [['freebsd-x64'], ['darwin-arm64', '--prebuilt']]) {
    const { code, stderr } = await configure(['--dry-run', '--portable', '--target', ...flags]);
    expect([code, stderr]).toEqual([3, expect.stringContaining(`no compiler for ${flags[0]}`)]);
  }
});

test('an inventory with no toolchain section is refused, with the cause', async () => {
  const { toolchain: _, ...older } = inventory;
  const folder = scratch({ 'old.json': JSON.stringify({ ...older, status: { system: inventory.status.system } }) });
  const { code, stderr } = await configure(['--dry-run'], join(folder, 'old.json'));
  expect([code, stderr]).toEqual([2, expect.stringMatching(/no toolchain section, because an older Brig/)]);
});

test('bundle check tells which hosts a bundle will install on, and installing checks the same', async () => {
  const lab = newLab()
    .add('flex', { version: '9', host: { run: 'flex --version', version: '>=8' } })
    .add('app', { tools: ['perl', 'rare-tool'], build_depends: { flex: '*' } });
  const [bundle, good] = [join(lab.folder, 'bundle.tar'), host({ versions: { flex: '8.1' } })];
  const written = await configure(['app', '--recipes', lab.recipes, '-o', bundle], good);
  expect(written.stdout).toContain('leaves out the sources of flex');
  expect(written.stderr).toContain('must have rare-tool, which its inventory does not show');
  const check = (path) => brig(['bundle', 'check', bundle, '--for', good, '--for', path, '--json']);
  expect(JSON.parse(await succeed(check(good)))).toMatchObject({ ok: true });
  const { code, stdout } = await check(host({ without: ['perl'], versions: { flex: '8.1' } }));
  expect([code, JSON.parse(stdout).hosts.map(({ problems }) => problems)]).toEqual([
    3,
    [[], ['perl: not found, and needed by app']],
  ]);
  expect((await check(host())).stdout).toContain(
    'flex >=8: it has 2.6.4, and the bundle was written without its source',
  );
  expect((await check(host({ target: 'freebsd-x64', libc: {} }))).stdout).toContain('the bundle has only linux-x64');
  const installing = await brig(['configure', '--from', bundle, '--prefix', lab.prefix]);
  expect(installing).toMatchObject({
    code: 3,
    stderr: expect.stringMatching(/rare-tool.*flex >=8.*without its source/s),
  });
});

test('a host with no room, or with no folder that lets programs run, is refused by --for and by bundle check', async () => {
  const lab = newLab().add('app');
  const bundle = join(lab.folder, 'bundle.tar');
  await succeed(configure(['app', '--recipes', lab.recipes, '-o', bundle]));
  const [full, noexec, good] = [
    { free_bytes: 1000, noexec: false },
    { free_bytes: 1e11, noexec: true },
    COMPLETE.prefix,
  ];
  for (const [folders, causes] of [
    [{ prefix: full, temp: full }, /200 MiB free from which programs may run.*disk space: .* has 1000 B free/s],
    [{ prefix: full, temp: good }, /disk space/],
    [{ prefix: noexec, temp: noexec }, /to start Brig.*mounted noexec; for another prefix, run `gather --prefix DIR`/s],
  ]) {
    const path = host(folders);
    expect(await brig(['bundle', 'check', bundle, '--for', path])).toMatchObject({
      code: 3,
      stdout: expect.stringMatching(causes),
    });
    expect(await configure(['app', '--recipes', lab.recipes, '--dry-run'], path)).toMatchObject({
      code: 3,
      stderr: expect.stringMatching(causes),
    });
  }
  await succeed(brig(['bundle', 'check', bundle, '--for', host({ temp: noexec })]));
});

test('a dry run of --prebuilt knows that a Python program needs Python', async () => {
  const lab = newLab().add('app', { build: { system: 'python' } });
  const { code, stderr } = await configure(
    ['app', '--recipes', lab.recipes, '--dry-run', '--prebuilt'],
    host({ without: ['python3'], libc: {} }),
  );
  expect([code, stderr]).toEqual([3, expect.stringContaining('python3: not found, and needed by app')]);
  expect(stderr).not.toContain('with --prebuilt');
});

test('a dry run says that it has not checked the versions that a source demands', async () => {
  const lab = newLab().add('app', { build: { system: 'go' } });
  const flags = ['app', '--dry-run', ...lab.flags];
  for (const { stderr } of [await configure(flags, host()), await brig(['configure', ...flags])])
    expect(stderr).toContain('which versions of tools app may need');
});
