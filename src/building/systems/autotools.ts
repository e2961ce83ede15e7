import { type BuildSystem, SERIAL_MAKE, withArguments } from './model.ts';

export const autotools: BuildSystem = {
  markers: ['configure'],
  commands: ({ build: { args } }) => [
    // A git tree seldom has its configure script, and a zip file may have lost the executable bit.
    'if [ -f configure ]; then chmod +x configure; else autoreconf -fi; fi',
    withArguments('./configure --prefix="$PREFIX"', args),
    'make',
    `${SERIAL_MAKE} install DESTDIR="$DESTDIR"`,
  ],
};
