// gather must start in milliseconds, so it loads none of the libraries for archives, processes and proxies.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { exec, lacksNamespaces, ROOT, scratch } from '../support/index.ts';

const PROGRAM = join(ROOT, 'dist/program');

/** A text that only that library's code contains. */
const MARKERS = {
  execa: 'ExecaError',
  tar: 'need 512 bytes for header',
  yauzl: 'invalid central directory file header signature',
  'https-proxy-agent': 'Proxy connection ended',
  'hash-wasm': 'WebAssembly is not supported in this environment',
};

function librariesIn(files) {
  const code = files.map((file) => readFileSync(join(PROGRAM, file), 'utf8')).join('\n');
  return Object.keys(MARKERS).filter((library) => code.includes(MARKERS[library]));
}

test('each marker is in the built program', () => {
  expect(librariesIn(readdirSync(PROGRAM).filter((file) => file.endsWith('.js')))).toEqual(Object.keys(MARKERS));
});

// The executable is compiled from the same files. Node's coverage report lists those that a run loaded.
test.skipIf(lacksNamespaces()).each(['', '--full', '--full --format text -o host.txt'])(
  'gather %s loads none of them',
  async (flags) => {
    const folder = scratch();
    // With no network, because --full may start facter, which asks for a cloud's metadata.
    const args = ['-rn', process.execPath, join(ROOT, 'bin/brig.js'), 'gather', ...flags.split(' ').filter(Boolean)];
    const outcome = await exec('unshare', args, { cwd: folder, env: { NODE_V8_COVERAGE: folder } });
    expect(outcome.code, outcome.stderr).toBe(0);
    const reports = readdirSync(folder).filter((file) => file.startsWith('coverage-'));
    const urls = reports.flatMap((file) =>
      JSON.parse(readFileSync(join(folder, file), 'utf8')).result.map((script) => script.url),
    );
    const loaded = urls.filter((url) => url.includes('/dist/program/')).map((url) => basename(url));
    expect(loaded).toContain('cli.js');
    expect(librariesIn(loaded)).toEqual([]);
  },
);
