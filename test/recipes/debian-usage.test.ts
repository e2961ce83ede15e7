import { expect, test } from 'vitest';
import { readUsage } from '../../src/recipes/debian/usage.ts';
import { readTree } from '../../src/recipes/scaffold/tree.ts';
import { scratch } from '../support/index.ts';

const ATTR = { source: 'attr', binaries: [{ name: 'libattr1-dev' }], kind: 'library', isLinked: false };

test.each([
  ['goes on', 'echo "checking for attr/error_context.h"', true],
  ['stops, as that of acl does', 'echo "FATAL ERROR: attr/error_context.h does not exist."', false],
  ['stops, but has a switch', '  --without-attr\necho "FATAL ERROR: attr/error_context.h does not exist."', true],
])('a library that code uses under #ifdef, where configure %s', (_, configure, isOptional) => {
  const tree = readTree(scratch({ configure, 'a.c': '#ifdef HAVE_ATTR_ERROR_CONTEXT_H\n#endif\n' }));
  expect(readUsage(tree, '').canOmit(ATTR)).toBe(isOptional);
});
