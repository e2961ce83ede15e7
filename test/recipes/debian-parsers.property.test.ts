// Brig's readers of Debian's formats, compared with dpkg and GNU make.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readMakefile } from '../../src/recipes/debian/makefile.ts';
import { readRules } from '../../src/recipes/debian/rules.ts';
import { parseRelations } from '../../src/sources/debian/relations.ts';
import { lacksTool, scratch, sh } from '../support/index.ts';

const SOURCE = { name: 'demo', version: '1:2.0-3', binaries: ['tool'] };
const joined = (words, maxLength) => fc.array(fc.constantFrom(...words), { maxLength }).map((all) => all.join(''));

test('relations keep what this architecture needs, without documentation and tests', () => {
  const field = `a1 (>= 1) | b1:any,\n c1 [linux-any], d1 [!amd64], e1 [!hurd-any !kfreebsd-any], f1 [i386] | g1,
    h1 <!nocheck>, i1 <!stage1>, j1 <cross>, k1 <!nodoc> <!stage1>, l1 (<< 2) [any-amd64] <!stage1 !nodoc>,`;
  expect(parseRelations(field, 'amd64')).toEqual([['a1', 'b1'], ['c1'], ['e1'], ['g1'], ['i1'], ['k1']]);
});

test.skipIf(lacksTool('make'))('a makefile gives the commands that make would run', () => {
  const text = `A = one $(B)
B := two# a comment
A += three
C ?= $(patsubst %.c,%.o,x.c y.h) \\
   $(A:two=2)
C ?= no
quote = '$(1)'
ifneq (,$(filter t%,$(A)))
  ifdef ABSENT
    D = no
  else ifeq "$(B)" "two"
    D = $(if $(findstring hre,\${A}),yes,no)
  else
    D = no
  endif
endif
first other: second
\t@echo $@ $< $(C) $(D) $$HOME
ifeq ($(D),no)
\techo never
endif

\t-echo $(call quote,$(B)) $(foreach word,a b,-l$(word)) $(subst o,0,$(A))
second: ; echo second
`;
  const expected = sh('make -n first', scratch({ Makefile: text }))
    .trim()
    .split('\n');
  expect(readMakefile(text, {}, () => '').commands('first')).toEqual(expected);
  expect(readMakefile(text.replaceAll('\n', '\r\n'), {}, () => '').commands('first')).toEqual(expected);
});

test('any text can be read as rules', () => {
  const words = ['$(', ')', '${', '}', 'A', ' ', '=', ':=', '+=', ':', '\n', '\t', '%', ',', '\\', '$(A)', '$(A)$(A)'];
  const directives = [
    'ifeq ',
    'else',
    'endif',
    'define ',
    'endef',
    'export ',
    'call ',
    'foreach ',
    'subst ',
    'build',
    'dh ',
  ];
  fc.assert(
    fc.property(joined([...words, ...directives], 60), (text) => {
      expect(readRules(text, SOURCE, 'amd64').build.every((command) => typeof command === 'string')).toBe(true);
    }),
  );
  const doubling = `A := xx\n${'A := $(A)$(A)\n'.repeat(99)}B = $(B)$(B)$(B)\nbuild:\n\techo $(A) $(B)\n`;
  expect(readRules(doubling, SOURCE, 'amd64').build.join().length).toBeLessThan(5e6);
});

test("rules give Debian's flags that the code needs, and not its policy", () => {
  const text = `export DEB_CFLAGS_MAINT_APPEND = -Wall -flto -DVERSION=$(DEB_VERSION_UPSTREAM)
CPPFLAGS := $(shell dpkg-buildflags --get CPPFLAGS) -D_GNU_SOURCE\nexport DH_VERBOSE = 1\nexport FLAVOUR = small\n%:\n\tdh $@\n`;
  expect(readRules(text, SOURCE, 'amd64').env).toEqual({
    FLAVOUR: 'small',
    CFLAGS: '-O2 -DVERSION=2.0',
    CXXFLAGS: '-O2',
    CPPFLAGS: '$CPPFLAGS -D_GNU_SOURCE',
  });
});
