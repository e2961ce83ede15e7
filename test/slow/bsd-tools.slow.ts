// Shipped recipes, built with the kinds of tool that a stock FreeBSD has: BSD make, and a recent lld.
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BIN, exec, lacksNamespaces, lacksRoot, lacksTool, scratch, sh } from '../support/index.ts';
import { SOURCES, succeed } from '../support/trip.ts';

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
