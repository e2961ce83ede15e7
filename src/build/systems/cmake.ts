import { type BuildSystem, SERIAL_MAKE, withArguments } from './model.ts';

const FOLDER = 'brig-build';
const SETTINGS = [
  '-DCMAKE_BUILD_TYPE=Release',
  '-DCMAKE_INSTALL_PREFIX=$PREFIX',
  '-DCMAKE_PREFIX_PATH=$PREFIX',
  '-DCMAKE_INSTALL_LIBDIR=lib',
  '-DCMAKE_INSTALL_RPATH=$PREFIX/lib',
];

export const cmake: BuildSystem = {
  markers: ['CMakeLists.txt'],
  commands: ({ args }) => [
    withArguments(`cmake -G 'Unix Makefiles' -S . -B ${FOLDER}`, [...SETTINGS, ...args]),
    `make -C ${FOLDER}`,
    `${SERIAL_MAKE} -C ${FOLDER} install DESTDIR="$DESTDIR"`,
  ],
};
