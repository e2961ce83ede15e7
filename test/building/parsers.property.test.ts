// The readers of package databases, build output and source files.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { includesKernelHeader } from '../../src/building/sealed/kernel-headers.ts';
import { ownerOf, parseApk, parseDpkg, parseRpm, withNeeds } from '../../src/building/sealed/system-packages.ts';
import { findMissing } from '../../src/building/steps/missing.ts';
import { interpreterOf } from '../../src/executable/needs.ts';

const DATABASES = {
  dpkg: parseDpkg(
    `Package: tool\nStatus: install ok installed\nDepends: absent (>= 1) | libx:any (>= 2)\n\nPackage: gone\nStatus: deinstall ok config-files\n
Package: libx1\nStatus: install ok installed\nProvides: libx (= 2)\n\nPackage: other\nStatus: install ok installed\n`,
    (name) => `/bin/${name}\n`,
  ),
  apk: parseApk(
    'P:tool\nD:so:libx.so.1 !other\nF:bin\nR:tool\n\nP:libx1\np:so:libx.so.1=1.0\nF:lib\nR:libx.so.1\n\nP:other\n',
  ),
  rpm: parseRpm(
    'P:tool\nD:libx.so.1()(64bit)\nD:rpmlib(X)\nF:/usr/bin/tool\n\nP:libx1\np:libx.so.1()(64bit)\n\nP:other\n\n',
  ),
};

test.each(Object.entries(DATABASES))("%s's database gives a tool's package and what that needs", (_name, packages) => {
  const needed = withNeeds(packages, [ownerOf(packages, '/usr/bin/tool')], new Set());
  expect([...needed].map(({ name }) => name)).toEqual(['tool', 'libx1']);
  expect(packages).toHaveLength(3);
});

test.each([
  ["a.c:1:10: fatal error: 'readline/history.h' file not found", 'header readline/history.h'],
  ['ld.lld: error: unable to find library -lyaml', 'library libyaml'],
  ["error: unable to find dynamic system library 'ssl' using strategy 'paths_first'", 'library libssl'],
  ['app: error while loading shared libraries: libpcap.so.1: cannot open', 'library libpcap'],
  ['make[2]: bison: No such file or directory', 'program bison'],
  ['./gen: /usr/bin/perl: bad interpreter: No such file', 'program /usr/bin/perl'],
  ['  Could NOT find ZLIB (missing: ZLIB_LIBRARY)', 'package ZLIB'],
  [
    'checking for a.h... no\nchecking b... yes\nchecking c... yes\nchecking for initscr in -lcurses... no\nconfigure: error: need it',
    'library libcurses',
  ],
])('%s', (output, expected) => {
  expect(findMissing(output, '/nowhere').map(({ kind, name }) => `${kind} ${name}`)).toEqual([expected]);
});

test.each([
  ['#ifdef __linux__\n# include <linux/if.h>\n#endif', true],
  ['#ifdef HAVE_LINUX_IF_H\n#if 1\n#include <linux/if.h>\n#endif\n#endif', false],
  ['#if HAVE_NET_IF_H\n#include <net/if.h>\n#else\n#include <linux/if.h>\n#endif', true],
  ['#ifdef HAVE_X\n#endif\r\n#include <asm/types.h>', true],
  ['#include "linux/own.h"\n// see <linux/if.h>', false],
])('whether %j needs the kernel headers', (text, expected) => {
  expect(includesKernelHeader(text)).toBe(expected);
});

test('any text is read without an error, and gives names with no spaces', () => {
  const words = [
    'P:',
    'D:',
    'F:',
    'R:',
    'Package: ',
    'Status: install ok installed',
    'Depends: ',
    '#!',
    '/env ',
    '#if',
    '#endif',
    'configure: error: ',
    ': not found',
    '\n',
    '|',
    ' ',
  ];
  const text = fc.array(fc.oneof(fc.constantFrom(...words), fc.string())).map((parts) => parts.join(''));
  fc.assert(
    fc.property(text, (given) => {
      for (const packages of [parseApk(given), parseRpm(given), parseDpkg(given, () => '')])
        expect(withNeeds(packages, packages, new Set()).size).toBe(packages.length);
      expect(typeof includesKernelHeader(given)).toBe('boolean');
      for (const name of [interpreterOf(given) ?? '', ...findMissing(given, '/nowhere').map((each) => each.name)])
        expect(name).not.toMatch(/[ \n]/);
    }),
  );
});
