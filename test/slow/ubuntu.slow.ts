// A networked machine that differs from Debian as Ubuntu 24.04 does: its mirror has no Debian suite, an ordinary user gets
// no namespaces, and a developer has installed libraries that configure scripts look for.
import { expect, test } from 'vitest';
import { mirrorOf } from '../support/debian-mirror.ts';
import { BIN, brig, exec, lacksFile, lacksNamespaces, lacksRoot, scratch } from '../support/index.ts';
import { serve } from '../support/servers.ts';
import { CACHE, SOURCES, succeed } from '../support/trip.ts';

test.skipIf(lacksRoot() || lacksNamespaces() || lacksFile('/usr/include/curses.h'))(
  'the default bundle passes its rehearsal, and Brig says how to get sealed builds and Debian sources',
  async () => {
    const files = mirrorOf({ other: { files: { README: '' } } }, { suite: 'noble', origin: 'Ubuntu' });
    const mirror = await serve(({ url }, response) => response.writeHead(files[url] ? 200 : 404).end(files[url]));
    const cwd = scratch({
      'os-release': 'ID=ubuntu\nID_LIKE=debian\nVERSION_CODENAME=noble\n',
      'apt/sources.list': `deb [trusted=yes] ${mirror.url} noble main\n`,
    });
    // The sources come from this machine's real mirror, in the place of their upstream URLs.
    await succeed(brig(['configure', '--no-build', '--srcdir', 'sources', ...SOURCES, ...CACHE], { cwd }));
    const asUser = (flags) => {
      const script = `cp ${BIN}/configure .; chown -R nobody .; mount --bind os-release /etc/os-release
        mount --bind apt /etc/apt; unshare=$(command -v unshare); mount --bind /bin/false $unshare
        setpriv --reuid=nobody --regid=nogroup --clear-groups env -i HOME=$PWD PATH=/usr/bin ./configure --download-only ${flags}`;
      return exec('unshare', ['-m', 'sh', '-ec', script], { cwd });
    };

    const fromMirror = await asUser('--sources debian');
    expect(fromMirror).toMatchObject({ code: 4, stderr: expect.stringMatching(/is not Debian.*deb-src/) });
    const { code, stdout, stderr } = await asUser('--rehearse --offline --srcdir sources');
    expect(code, stderr).toBe(0);
    expect(stdout).toContain('The rehearsal passed, but was not sealed');
    expect(stderr).toContain('sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0');
  },
  3_600_000,
);
