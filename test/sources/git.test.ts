import { spawn } from 'node:child_process';
import { lstatSync, readdirSync, readFileSync, readlinkSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { fetchSource } from '../../src/sources/fetch.ts';
import { submoduleUrl } from '../../src/sources/git/submodules.ts';
import { sha256 } from '../../src/system/hash.ts';
import { lacksTool, scratch, sh } from '../support/index.ts';
import { privateAuthority, serve, serveProxy } from '../support/servers.ts';
import { filesUnder, retrieval, withGit } from '../support/sources.ts';

afterEach(() => vi.unstubAllEnvs());

const fetchOne = (source, options) =>
  fetchSource({ name: 'demo', version: '1.0', sources: [source] }, { cache: scratch(), ...options });
const failure = (exitCode, text) => ({ exitCode, message: expect.stringContaining(text) });

/** Unpacked by tar, which knows nothing of Brig. */
function unpacked({ path }) {
  const folder = scratch();
  sh(`tar -xf ${path} --strip-components=1`, folder);
  return { folder, read: (name) => readFileSync(join(folder, name), 'utf8') };
}

/** Git's smart protocol, through its own CGI program. */
function smartHttp(root) {
  return (request, response) => {
    const [PATH_INFO, QUERY_STRING = ''] = request.url.split('?');
    const { method: REQUEST_METHOD, headers } = request;
    const env = { GIT_PROJECT_ROOT: root, GIT_HTTP_EXPORT_ALL: '1', PATH_INFO, QUERY_STRING, REQUEST_METHOD };
    const backend = spawn('git', ['http-backend'], {
      env: { ...process.env, ...env, CONTENT_TYPE: headers['content-type'] },
    });
    request.pipe(backend.stdin.on('error', () => {}));
    response.socket.write('HTTP/1.1 200 OK\r\nConnection: close\r\n');
    backend.stdout.pipe(response.socket);
  };
}

/** A plain file server, which git calls dumb. */
function dumbHttp(root) {
  return (request, response) => {
    const file = join(root, request.url.split('?')[0]);
    if (lstatSync(file, { throwIfNoEntry: false })?.isFile()) response.end(readFileSync(file));
    else response.writeHead(404).end();
  };
}

/** One repository with the tag v1, and a later commit on its branch. */
function tagged() {
  const root = scratch();
  const [first, second] = withGit(
    `new app; echo one > file; commit; git tag -am tag v1; git rev-parse HEAD; echo two > file; commit; git rev-parse HEAD`,
    root,
  ).split('\n');
  return { root, folder: join(root, 'app'), git: `file://${root}/app`, first, second };
}

describe.skipIf(lacksTool('git'))('a git source', () => {
  test('is a tag, a branch, a commit or the default branch', async () => {
    const { git, folder, first, second } = tagged();
    for (const [source, commit, text] of [
      [{ ref: 'v1', commit: withGit('git rev-parse v1', folder) }, first, 'one\n'],
      [{ ref: 'v1' }, first, 'one\n'],
      [{ ref: 'main' }, second, 'two\n'],
      [{}, second, 'two\n'],
      [{ ref: first }, first, 'one\n'],
      [{ ref: first.slice(0, 8) }, first, 'one\n'],
      [{ commit: first }, first, 'one\n'],
      [{ ref: 'main', commit: first.slice(0, 12) }, first, 'one\n'],
    ]) {
      const fetched = await fetchOne({ git, ...source });
      expect([fetched.commit, unpacked(fetched).read('file')]).toEqual([commit, text]);
    }
    await expect(fetchOne({ git, ref: 'v9' })).rejects.toMatchObject(failure(2, 'no tag or branch named v9'));
    await expect(fetchOne({ git, commit: '1'.repeat(40) })).rejects.toMatchObject(failure(4, 'has no commit'));
  });

  test('whose tag has moved is refused if pinned, and else taken with a notice', async () => {
    const { git, folder, first, second } = tagged();
    const [pinned, loose] = [retrieval([{ git, ref: 'v1', commit: first }]), retrieval([{ git, ref: 'v1' }])];
    for (const demo of [pinned, loose]) expect((await demo.run()).code).toBe(0);
    withGit('git tag -f v1', folder);
    expect(await pinned.run()).toMatchObject({ code: 5, stderr: expect.stringMatching(`${first}\n.*${second}`) });
    expect(await loose.run()).toMatchObject({
      code: 0,
      stderr: expect.stringContaining(`moved from ${first} to ${second}`),
    });
    expect(unpacked({ path: join(loose.folder, 'src/demo-1.0.tar.gz') }).read('file')).toBe('two\n');
  });

  test('outlives its origin: pinned, offline, or in a source folder', async () => {
    const { git, root, first } = tagged();
    const [cache, srcdir] = [scratch(), scratch()];
    const [pinned, loose] = [
      { git, ref: 'v1', commit: first },
      { git, ref: 'v1' },
    ];
    const { sha256 } = await fetchOne(pinned, { cache });
    await fetchOne(loose, { cache, srcdir });
    rmSync(root, { recursive: true });
    expect(await fetchOne(pinned, { cache })).toMatchObject({ sha256, commit: first });
    await expect(fetchOne(loose, { cache })).rejects.toMatchObject({
      exitCode: 4,
      hint: expect.stringContaining('--offline'),
    });
    expect(await fetchOne(loose, { cache, offline: true })).toMatchObject({ sha256, commit: first });
    expect(await fetchOne(loose, { srcdir, offline: true })).toMatchObject({ sha256, commit: first });
  });

  test("gives the same bytes on Node and Bun, whatever the user's settings, with one time for all files", async () => {
    const root = scratch({ config: '[core]\nautocrlf = true\nsymlinks = false\n[tar]\numask = 0\n' });
    withGit(
      `new app; seq 99999 > text; echo x > run; chmod +x run; ln -s text link; echo y > "$(printf 'caf\\351')"
       long=$(printf %0120d 0); mkdir $long; echo z > $long/$long; echo 'text export-ignore' > .gitattributes; commit`,
      root,
    );
    const bun = retrieval([{ git: `${root}/app` }]);
    await bun.run({ GIT_CONFIG_GLOBAL: join(root, 'config'), GIT_DIR: root, TZ: 'Asia/Tokyo' });
    expect((await fetchOne({ git: `${root}/app` })).sha256).toBe(bun.fetched());
    const { folder } = unpacked({ path: join(bun.folder, 'src/demo-1.0.tar.gz') });
    sh(`diff -r --exclude=.git ${root}/app ${folder}; test -x run; test ! -x text; test ! -e .git`, folder);
    expect(readlinkSync(join(folder, 'link'))).toBe('text');
    expect(sh('find . -mindepth 1 -printf "%Ts\\n" | sort -u', folder)).toBe('1600000000\n');
  });

  test('brings submodules inside submodules, by relative URL, from a file or either kind of web server', async () => {
    const root = scratch();
    withGit(
      `add() { git -c protocol.file.allow=always submodule -q add "$@"; }
       (new deep/inner; echo inner > file; commit)
       (new middle; add ../deep/inner 'in ner'; commit)
       (new app; add ../middle lib/middle; add ../middle unwanted; git config -f .gitmodules submodule.unwanted.update none; commit)
       for name in deep/inner middle; do (cd $name; echo later > file; commit); done
       for name in deep/inner middle app; do git clone -q --bare $name served/$name; git -C served/$name update-server-info; done`,
      root,
    );
    const served = join(root, 'served');
    const hashes = new Set();
    for (const base of [
      `file://${served}`,
      (await serve(smartHttp(served))).url,
      (await serve(dumbHttp(served))).url,
    ]) {
      const fetched = await fetchOne({ git: `${base}/app` });
      const { folder, read } = unpacked(fetched);
      expect(read('lib/middle/in ner/file')).toBe('inner\n');
      expect(readdirSync(join(folder, 'unwanted'))).toEqual([]);
      hashes.add(fetched.sha256);
    }
    expect(hashes.size).toBe(1);
  });

  test('may use SHA-256 object names', async () => {
    const root = scratch();
    const commit = withGit('new app --object-format=sha256; echo a > file; commit; git rev-parse HEAD', root);
    expect((await fetchOne({ git: `${root}/app` })).commit).toBe(commit);
  });

  test('comes through a proxy from a private authority, after a failure, and its password stays secret', async () => {
    const { root, first } = tagged();
    const [authority, proxy] = [privateAuthority(), await serveProxy()];
    const { url } = await serve((request, response, count) => {
      if (count === 1) response.writeHead(503).end();
      else if (request.headers.authorization === `Basic ${btoa('me:hunter2')}`) smartHttp(root)(request, response);
      else response.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end();
    }, authority);
    const as = (user) => ({ git: `${url.replace('//', `//${user}@`)}/app/.git`, ref: 'v1', commit: first });
    const demo = retrieval([as('hunter2:wrong'), as('me:hunter2')]);
    const { code, stderr } = await demo.run({ HTTPS_PROXY: proxy.url, SSL_CERT_FILE: authority.caFile });
    expect(code, stderr).toBe(0);
    expect(proxy.requests.length).toBeGreaterThan(0);
    const kept = [...filesUnder(demo.cache), ...filesUnder(join(demo.folder, 'src'))];
    expect(stderr + kept.map((file) => readFileSync(file))).not.toContain('hunter2');
  });
});

describe.skipIf(lacksTool('git-lfs'))('a file in Git LFS', () => {
  const pointer = (text) =>
    `version https://git-lfs.github.com/spec/v1\noid sha256:${sha256(text)}\nsize ${text.length}\n`;

  function repository() {
    const root = scratch({ 'app/sample.txt': pointer('a pointer as test data') });
    withGit(
      `new app; git lfs install --local; git lfs track '*.bin'; printf content > big.bin
       git config -f .lfsconfig lfs.fetchexclude '*'; commit`,
      root,
    );
    return root;
  }

  test('is carried as its content, from a folder or a server', async () => {
    const root = repository();
    const server = await serve(async (request, response) => {
      if (request.url === '/object') return response.end('content');
      if (!request.url.endsWith('/objects/batch')) return smartHttp(root)(request, response);
      const found = { actions: { download: { href: `${server.url}/object` } } };
      const objects = (await json(request)).objects.map((object) => ({
        ...object,
        ...(object.oid === sha256('content') ? found : { error: { code: 404, message: 'no such object' } }),
      }));
      response.writeHead(200, { 'content-type': 'application/vnd.git-lfs+json' }).end(JSON.stringify({ objects }));
    });
    for (const git of [`file://${root}/app`, `${root}/app`, `${server.url}/app`]) {
      const { read } = unpacked(await fetchOne({ git }));
      expect([read('big.bin'), read('sample.txt')]).toEqual(['content', pointer('a pointer as test data')]);
    }
  });

  test('is an error, and no pointer, where it went through an extension', async () => {
    const root = scratch({
      'app/.gitattributes': '*.bin filter=lfs\n',
      'app/big.bin': pointer('content').replace('oid', `ext-0-crypt sha256:${sha256('plain')}\noid`),
    });
    withGit('new app; commit', root);
    await expect(fetchOne({ git: `${root}/app` })).rejects.toMatchObject(failure(2, 'big.bin behind an LFS extension'));
  });

  test('is an error where the origin lacks it', async () => {
    const root = repository();
    rmSync(join(root, 'app/.git/lfs/objects'), { recursive: true });
    await expect(fetchOne({ git: `file://${root}/app` })).rejects.toMatchObject(failure(4, 'LFS content of big.bin'));
  });

  test('is an error where git-lfs is missing', async () => {
    const git = `file://${repository()}/app`;
    const bin = scratch({ 'git-lfs': '#!/bin/sh\nexit 127\n' });
    sh('chmod +x git-lfs', bin);
    vi.stubEnv('PATH', `${bin}:${process.env.PATH}`);
    await expect(fetchOne({ git })).rejects.toMatchObject(failure(3, 'git-lfs is not installed'));
  });
});

test.each([
  ['https://host/group/app.git', '../lib.git', 'https://host/group/lib.git'],
  ['https://me:pw@host/group/app/', '../../other/lib', 'https://me:pw@host/other/lib'],
  ['https://host/app', './lib', 'https://host/app/lib'],
  ['git@host:group/app.git', '../lib.git', 'git@host:group/lib.git'],
  ['git@host:app.git', '../lib.git', 'git@host:lib.git'],
  ['/srv/app', '../lib', '/srv/lib'],
  ['file:///srv/app', 'https://host/lib', 'https://host/lib'],
])('from %s, the submodule %s is %s', (parent, url, whole) => expect(submoduleUrl(parent, url)).toBe(whole));

test.each(['/home/me/private', 'file:///home/me/private', 'ext::sh -c id'])(
  'a remote submodule may not be %s',
  (url) => {
    expect(() => submoduleUrl('https://host/app', url)).toThrow('would be taken from this machine');
  },
);
