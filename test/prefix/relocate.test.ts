import fs from 'node:fs';
import { join } from 'node:path';
import { deflateSync, gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { placeholderPrefix, relocateTree } from '../../src/prefix/relocate.ts';
import { FILLER } from '../../src/prefix/relocation/placeholder.ts';
import { surveyTree } from '../../src/prefix/relocation/survey.ts';
import { lacksTool, scratch, sh } from '../support/index.ts';

const FROM = placeholderPrefix('/tmp/brig-');

/** Relocates a tree to where it is, so that its programs can run. */
async function relocatedInPlace(name, script, from = FROM) {
  const prefix = join(scratch(), name);
  fs.mkdirSync(prefix);
  sh(`P=${from}; ${script}`, prefix);
  await relocateTree(prefix, from, prefix);
  return prefix;
}

test('text and links get the plain prefix, and binaries keep their length', async () => {
  const latin1 = (prefix) => Buffer.concat([Buffer.from([0xe9]), Buffer.from(`${prefix}/a:${prefix}$&`)]);
  const root = scratch({ text: latin1(FROM), binary: `\0${FROM}/lib\0`, wide: Buffer.from(FROM, 'utf16le') });
  sh(`ln -s ${FROM}/bin/x link; ln text twin; touch -t 202001010000 text; chmod 444 text; chmod 4511 binary`, root);
  const { mtimeMs } = fs.statSync(join(root, 'text'));
  await relocateTree(root, FROM, '/opt/実験');
  expect(fs.readFileSync(join(root, 'twin'))).toEqual(latin1('/opt/実験'));
  expect(fs.statSync(join(root, 'text'))).toMatchObject({ mode: 0o100444, nlink: 2, mtimeMs });
  expect(fs.readlinkSync(join(root, 'link'))).toBe('/opt/実験/bin/x');
  expect(fs.readFileSync(join(root, 'binary'), 'utf8')).toBe(`\0${'/'.repeat(219)}/opt/実験/lib\0`);
  expect(fs.statSync(join(root, 'binary')).mode).toBe(0o104511);
  expect(fs.readFileSync(join(root, 'wide'), 'utf16le')).toBe('/opt/実験'.padStart(230, '/'));
});

test('the limit on a prefix is in bytes, and a longer one changes nothing', async () => {
  const root = scratch({ text: FROM });
  await expect(relocateTree(root, FROM, `/${'é'.repeat(115)}`)).rejects.toThrow('it has 231 bytes, and they allow 230');
  expect(fs.readFileSync(join(root, 'text'), 'utf8')).toBe(FROM);
  await relocateTree(root, FROM, `/${'a'.repeat(229)}`);
  expect(fs.readFileSync(join(root, 'text'), 'utf8')).toBe(`/${'a'.repeat(229)}`);
});

test('no byte of a binary changes but those of the placeholder', async () => {
  const root = scratch();
  const parts = fc.array(fc.uint8Array({ maxLength: 300 }), { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(parts, fc.stringMatching(/^[a-zé実]{1,70}$/), async (between, name) => {
    const around = (path) => Buffer.concat([Buffer.from('\x7fELF\0'), ...between.flatMap((part) => [path, part])]);
    fs.writeFileSync(join(root, 'file'), around(Buffer.from(FROM)));
    await relocateTree(root, FROM, `/${name}`);
    const padded = Buffer.from('/'.repeat(230 - Buffer.byteLength(name)) + name);
    expect(fs.readFileSync(join(root, 'file'))).toEqual(around(padded));
  });
  await fc.assert(property);
});

// Where there are no namespaces, the placeholder begins with a folder of the cache.
test.skipIf(lacksTool('cc')).each([
  ['/brig/', ''],
  ['/brig/', '--prefix='],
  ['/home/someone/.cache/brig/builds/unsealed/work/0/', ''],
  ['/home/someone/.cache/brig/builds/unsealed/work/0/', 'PATH='],
])('a path in %s after "%s" that the compiler cut into pieces is replaced, in a library too', async (start, before) => {
  const ends = ['', '/', '/c', '/etc', '/share/a', '/share/longer/name'];
  const source = scratch({
    'paths.c': `#include <string.h>
      void show(const char *);
      void all(void) { ${ends.map((end) => `{ char a[999]; strcpy(a, P "${end}"); show(a); char b[] = P "${end}"; show(b); }`).join('\n')} }`,
    'main.c': '#include <stdio.h>\nvoid all(void); void show(const char *s) { puts(s); } int main(void) { all(); }',
  });
  const prefix = await relocatedInPlace(
    'lab',
    `cc -O2 -DP="\\"${before}$P\\"" -c ${source}/paths.c; echo odd-sized > note.o; echo >> note.o; ar rc libpaths.a note.o paths.o
     cc -o program ${source}/main.c paths.o`,
    placeholderPrefix(start),
  );
  const expected = ends.flatMap((end) => [before + prefix + end, before + prefix + end]);
  for (const command of ['./program', `cc -o linked ${source}/main.c libpaths.a; ./linked`]) {
    expect(sh(command, prefix).replace(/\/+/g, '/').trimEnd().split('\n')).toEqual(expected);
  }
  expect(fs.readFileSync(join(prefix, 'program')).includes(FILLER.slice(-6))).toBe(false);
});

describe('a #! line past the limit', () => {
  const LONG = 'p'.repeat(150);
  const firstLine = (path) => fs.readFileSync(path, 'latin1').split('\n')[0];

  test('still starts its interpreter, with its option and arguments', async () => {
    const prefix = await relocatedInPlace(
      LONG,
      `ln -s /bin/sh interpreter; printf '#! %s/interpreter -e \\necho "$1|$2|$-"; exit 7\\n' $P > tool; chmod 555 tool`,
    );
    expect(firstLine(join(prefix, 'tool'))).toBe('#!/bin/sh');
    expect(sh(`./tool 'a b' c || echo $?`, prefix)).toMatch(/^a b\|c\|\w*e\w*\n7\n$/);
    expect(fs.statSync(join(prefix, 'tool')).mode & 0o777).toBe(0o555);
  });

  test.skipIf(lacksTool('python3'))('leaves a Python script valid Python', async () => {
    const body = `# coding: latin-1\\n"""About."""\\nfrom __future__ import annotations\\nimport sys\\nprint(__doc__, ord("\\351"), sys.argv[1:])\\n`;
    const prefix = await relocatedInPlace(
      LONG,
      `ln -s "$(python3 -c 'import sys; print(sys.executable)')" python3; printf '#!%s/python3\\n${body}' $P > tool.py; chmod +x tool.py`,
    );
    expect(firstLine(join(prefix, 'tool.py'))).toBe('#!/bin/sh');
    expect(sh(`./tool.py 'a b' 2>&1; python3 -Bc 'import tool'`, prefix)).toBe("About. 233 ['a b']\nAbout. 233 []\n");
  });

  test('is only changed where it is too long', async () => {
    const prefix = await relocatedInPlace('lab', `printf '#!%s/sh\\n' $P > tool; chmod +x tool`);
    expect(firstLine(join(prefix, 'tool'))).toBe(`#!${prefix}/sh`);
    expect(fs.readdirSync(prefix)).toEqual(['tool']);
  });
});

test.skipIf(lacksTool('python3'))('Python reads the new prefix, and has no bytecode to overwrite', async () => {
  const prefix = await relocatedInPlace(
    'läb',
    `echo "PATH = '$P/x'" > paths.py; echo 'from paths import *' > plain.py
     SOURCE_DATE_EPOCH=1 python3 -m compileall -q -d $P .`,
  );
  const kept = fs.readdirSync(join(prefix, '__pycache__'));
  expect(kept).toEqual([expect.stringMatching(/^plain\./)]);
  const bytecode = fs.readFileSync(join(prefix, '__pycache__', kept[0]));
  expect(sh(`PYTHONUTF8=1 python3 -c 'import plain; print(plain.PATH)'`, prefix)).toBe(`${prefix}/x\n`);
  expect(fs.readFileSync(join(prefix, '__pycache__', kept[0]))).toEqual(bytecode);
});

test.skipIf(lacksTool('zip') || lacksTool('xz'))(
  'gzipped text is rewritten, and other compressed files that hold the placeholder are named and left whole',
  async () => {
    const root = scratch({ 'page.1.gz': gzipSync(`see ${FROM}/etc`), 'binary.gz': gzipSync(`\0${FROM}`), in: FROM });
    sh(
      'zip -q packed.jar in; zip -q0 stored.zip in; xz in; echo other | xz > other.xz; head -c 30 in.xz > cut.xz',
      root,
    );
    expect((await surveyTree(root, FROM)).unrelocatable).toEqual(['binary.gz', 'in.xz', 'packed.jar', 'stored.zip']);
    await relocateTree(root, FROM, '/opt/lab');
    expect(gunzipSync(fs.readFileSync(join(root, 'page.1.gz'))).toString()).toBe('see /opt/lab/etc');
    expect(sh('unzip -p stored.zip', root)).toBe(FROM);
  },
);

test('a path is replaced wherever it falls in a file that is read in parts', async () => {
  const root = scratch();
  const edge = fc.constantFrom(2 ** 18, 2 ** 19 - 230, 2 ** 20 - 2 ** 14, 2 ** 20);
  const property = fc.asyncProperty(
    edge,
    fc.integer({ min: -470, max: 10 }),
    fc.boolean(),
    async (at, shift, isText) => {
      const around = (path) =>
        Buffer.from(`${'.'.repeat(at + shift)}${path}${path}${'.'.repeat(2 ** 20)}${path}${isText ? '' : '\0'}`);
      fs.writeFileSync(join(root, 'file'), around(FROM));
      await relocateTree(root, FROM, '/lab');
      expect(fs.readFileSync(join(root, 'file')).equals(around(isText ? '/lab' : '/lab'.padStart(230, '/')))).toBe(
        true,
      );
    },
  );
  await fc.assert(property, process.env.FUZZ_SECONDS ? {} : { numRuns: 30 });
});

describe.skipIf(lacksTool('cc') || lacksTool('readelf'))('compiled code', () => {
  // The linker stores the function's name, `lib`, as the end of the run path.
  const sources = `echo 'int lib(void) { return 42; }' > a.c; echo 'int lib(void); int main(void) { return lib(); }' > b.c
    mkdir lib; cc -shared -fPIC -o lib/liba.so a.c`;

  test.each(['enable', 'disable'])('gets a plain run path, with --%s-new-dtags', async (tags) => {
    const link = `cc -o program b.c -Llib -la -Wl,--${tags}-new-dtags,-rpath,$P/other:$P/lib`;
    const prefix = await relocatedInPlace('lab', `${sources}; ${link}`);
    expect(sh('readelf -d program', prefix)).toContain(`[${prefix}/other:${prefix}/lib]`);
    expect(sh('./program || echo $?', prefix)).toBe('42\n');
  });

  test('counts as padded only if the program itself can read the path', async () => {
    const root = scratch({ text: FROM, 'c.c': 'const char *path = P;', 'module.pyc': `\0${FROM}` });
    sh(
      `${sources}; cc -g -fdebug-prefix-map=$PWD=${FROM} -o plain b.c -Llib -la -Wl,-rpath,${FROM}/lib
       cc -DP='"${FROM}/etc"' -c c.c; cc -shared -o holds.so c.o; ar rc holds.a c.o; rm c.o`,
      root,
    );
    expect(await surveyTree(root, FROM)).toEqual({ unrelocatable: [], padded: ['holds.a', 'holds.so'] });
  });
});

test.skipIf(lacksTool('zip') || lacksTool('xz'))(
  'the placeholder is found in an archive inside another file',
  async () => {
    const inProgram = (bytes) => Buffer.concat([Buffer.from('\x7fELF\0x\x9c', 'latin1'), bytes, Buffer.alloc(99)]);
    const root = scratch({
      in: `${FROM}\n`.repeat(9),
      resource: inProgram(deflateSync(FROM)),
      clean: inProgram(gzipSync('x')),
    });
    sh(
      `start='#!/bin/sh\nexit\n'; after() { { printf "$start"; cat; } > $1; }
     zip -q - in | after zipapp; zip -q0 z in; after stored < z.zip; tar cz in | after gzip.run; tar cJ in | after xz.run
     echo other > in; zip -q - in | after other; rm z.zip`,
      root,
    );
    expect((await surveyTree(root, FROM)).unrelocatable).toEqual([
      'gzip.run',
      'resource',
      'stored',
      'xz.run',
      'zipapp',
    ]);
  },
);
