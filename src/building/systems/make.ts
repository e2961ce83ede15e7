import { type BuildSystem, SERIAL_MAKE, withArguments } from './model.ts';

/** GNU's Makefiles use `prefix`, and most others use `PREFIX`. */
const PREFIXES = 'PREFIX="$PREFIX" prefix="$PREFIX"';

export const make: BuildSystem = {
  markers: ['Makefile', 'GNUmakefile', 'makefile'],
  commands: ({ build: { args } }) => [
    withArguments(`make ${PREFIXES}`, args),
    withArguments(`${SERIAL_MAKE} install ${PREFIXES} DESTDIR="$DESTDIR"`, args),
  ],
};
