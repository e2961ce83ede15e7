// Shipped recipes, built with the kinds of tool that a stock FreeBSD has: the relatives of its make, awk, yacc and tar,
// and a recent lld.
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BIN, brig, exec, lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { CACHE, SOURCES, succeed } from '../support/trip.ts';

test.skipIf(lacksRoot() || lacksNamespaces() || ['bmake', 'ld.lld-19', 'gcc'].some(lacksTool))(
  'flex builds with BSD make, and zlib gets its shared library from lld',
  async () => {
    const folder = scratch({ 'tools/cc': '#!/bin/sh\nexec /usr/bin/gcc -B/usr/lib/llvm-19/bin -fuse-ld=lld "$@"\n' });
    chmodSync(join(folder, 'tools/cc'), 0o755);
    const script = `cp tools/cc tools/gcc; mount --bind /usr/bin/bmake /usr/bin/make
      ! make --version 2>&1 | grep GNU || exit 1
      PATH=$PWD/tools:/usr/bin:/bin:/usr/sbin ${BIN}/configure flex zlib --prefix lab ${SOURCES.join(' ')}`;
    await succeed(exec('unshare', ['-m', 'sh', '-ec', script], { cwd: folder }));
    expect(sh('lab/bin/flex --version', folder)).toMatch(/^flex 2\./);
    expect(sh('grep -ao "LLD 19" lab/lib/libz.so.1', folder)).toBe('LLD 19\n');
  },
  1_800_000,
);

test.skipIf(lacksRoot() || lacksNamespaces() || ['bmake', 'bsdtar', 'gcc'].some(lacksTool))(
  "the default bundle builds with bmake, original-awk, byacc and bsdtar, and with none of GNU's",
  async () => {
    const cwd = scratch();
    await succeed(brig(['configure', '--download-only', ...SOURCES, ...CACHE], { cwd }));
    // Installing these two would change this machine's awk and yacc.
    sh('apt-get -qq download original-awk byacc; for deb in *.deb; do dpkg -x $deb bsd; done', cwd);
    const script = `mkdir changes; mount -t tmpfs none changes; mkdir changes/upper changes/work
      mount -t overlay -o lowerdir=/usr/bin,upperdir=changes/upper,workdir=changes/work none /usr/bin
      (cd /usr/bin; rm -f make gmake awk gawk mawk nawk yacc bison* tar flex* lex m4
        cp $OLDPWD/bsd/usr/bin/* .; ln -s bmake make; ln -s original-awk awk; ln -s byacc yacc; ln -s bsdtar tar)
      tar xf bundle.tar configure && env -i PATH=/usr/bin sh configure --from bundle.tar --prefix lab --json`;
    const { packages } = JSON.parse(await succeed(exec('unshare', ['-mn', 'sh', '-ec', script], { cwd })));
    const built = packages.filter(({ action }) => action === 'build').map(({ name }) => name);
    expect(built).toEqual(expect.arrayContaining(['m4', 'flex', 'libpcap', 'tcpdump', 'hwloc', 'libstatgrab']));
    expect(built).not.toContain('make');
    expect(sh('cat lab/.brig/logs/hwloc.log', cwd)).toContain('checking for awk... awk');
    expect(sh('lab/bin/tcpdump -y EN10MB -d tcp port 80', cwd)).toContain('ldh');
  },
  3_600_000,
);
