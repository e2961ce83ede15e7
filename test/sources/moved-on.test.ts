// The real apt, against mirrors on loopback that have dropped a version.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { sha256 } from '../../src/system/hash.ts';
import { machineListing, mirrorOf } from '../support/debian-mirror.ts';
import { brig, lacksTool, scratch } from '../support/index.ts';
import { succeed } from '../support/projects.ts';
import { serve } from '../support/servers.ts';
import { sampleArchive } from '../support/sources.ts';

const newer = (version) => ({ version, files: { README: version } });

describe.skipIf(lacksTool('apt-get'))('when sid has a newer tcpdump', () => {
  const sources = scratch();
  let [sid, bookworm] = [{}, {}];
  const retrieve = (name, env) =>
    brig(['configure', name, '-B', '-s', sources, '--sources', 'debian', '--cache', scratch()], { env });

  beforeAll(async () => {
    await succeed(brig(['configure', 'tcpdump@=4.99.3', '-B', '-s', sources, '--sources', 'debian']));
    const file = join(sources, 'tcpdump-4.99.3.tar.gz');
    sid = mirrorOf({ tcpdump: newer('4.99.99') }, { suite: 'sid' });
    const stable = { tcpdump: { version: '4.99.3', archive: readFileSync(file) } };
    bookworm = mirrorOf(stable, { suite: 'bookworm' });
    rmSync(file);
  });

  test('the first error stands if the stable release lacks it too, or if that version was asked for', async () => {
    const [lacking, asked] = [
      await retrieve('tcpdump', await machineListing(['sid', sid])),
      await retrieve('tcpdump@=4.99.6', await machineListing(['bookworm', { ...sid, ...bookworm }])),
    ];
    for (const { code, stderr } of [lacking, asked]) {
      expect(stderr).toMatch(/error.*tcpdump 4\.99\.6: .*has only 4\.99\.99/);
      expect(code).toBe(4);
    }
    expect(asked.stderr).not.toContain('in its place');
  });

  test("the stable release's is taken, with a warning", async () => {
    const { stderr } = await succeed(retrieve('tcpdump', await machineListing(['bookworm', { ...sid, ...bookworm }])));
    expect(stderr).toContain('Trying tcpdump 4.99.3 in its place');
    expect(readdirSync(sources)).toContain('tcpdump-4.99.3.tar.gz');
  });
});

describe.skipIf(lacksTool('apt-get'))('a snapshot service, here a stand-in', async () => {
  const archive = await sampleArchive(999);
  const recipes = scratch({
    'demo.toml': `name = "demo"\nversion = "1.0"\n[[source]]\ndebian = "demo"\nsuite = "stable"\nsha256 = "${archive.sha256}"\n[build]\nsystem = "make"\n`,
  });
  const retrieve = async (bytes) => {
    const files = { 'demo_1.0-1.debian.tar.xz': Buffer.from('packaging'), 'demo_1.0.orig.tar.gz': bytes };
    const named = Object.entries(files).map(([name, each]) => ({
      name,
      bytes: each,
      hash: createHash('sha1').update(each).digest('hex'),
    }));
    const pages = {
      '/mr/package/demo/': JSON.stringify({ result: [{ version: '2.0-1' }, { version: '1.0-1' }] }),
      '/mr/package/demo/1.0-1/srcfiles?fileinfo=1': JSON.stringify({
        result: named.map(({ hash }) => ({ hash })),
        fileinfo: Object.fromEntries(named.map(({ name, bytes, hash }) => [hash, [{ name, size: bytes.length }]])),
      }),
      ...Object.fromEntries(named.map(({ hash, bytes }) => [`/file/${hash}`, bytes])),
    };
    const { url } = await serve((request, response) =>
      response.writeHead(pages[request.url] ? 200 : 404).end(pages[request.url]),
    );
    const env = { ...(await machineListing(['stable', mirrorOf({ demo: newer('2.0') })])), BRIG_DEBIAN_SNAPSHOT: url };
    const folder = scratch();
    return {
      folder,
      ...(await brig(['configure', 'demo', '--recipes', recipes, '-B', '-s', folder, '--cache', scratch()], { env })),
    };
  };

  test('gives a version that the mirror has dropped', async () => {
    const { folder, code, stderr } = await retrieve(archive.bytes);
    expect(code, stderr).toBe(0);
    expect(sha256(readFileSync(join(folder, 'demo-1.0.tar.gz')))).toBe(archive.sha256);
  });

  test('is not believed when its file has another hash', async () => {
    const { folder, code, stderr } = await retrieve(Buffer.from('something else'));
    expect(stderr).toContain('the snapshot service lacks it too');
    expect([code, readdirSync(folder)]).toEqual([4, []]);
  });
});
