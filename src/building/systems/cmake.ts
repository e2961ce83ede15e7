import { posix } from 'node:path';
import type { Recipe } from '../../recipes/model.ts';
import { type BuildSystem, SERIAL_MAKE, withArguments } from './model.ts';

const FOLDER = 'brig-build';
const SETTINGS = [
  '-DCMAKE_BUILD_TYPE=Release',
  '-DCMAKE_INSTALL_PREFIX=$PREFIX',
  '-DCMAKE_PREFIX_PATH=$PREFIX',
  '-DCMAKE_INSTALL_LIBDIR=lib',
  '-DCMAKE_INSTALL_RPATH=$PREFIX/lib',
];
/** CMake reads this variable from the environment only since version 3.21. */
const TOOLCHAIN = `\${CMAKE_TOOLCHAIN_FILE:+"-DCMAKE_TOOLCHAIN_FILE=$CMAKE_TOOLCHAIN_FILE"}`;

export const cmake: BuildSystem = {
  markers: ['CMakeLists.txt'],
  commands: (recipe) => [
    withArguments(`cmake -G 'Unix Makefiles' -S . -B ${FOLDER} ${TOOLCHAIN}`, [
      ...SETTINGS,
      ...fetchContentSettings(recipe),
      ...recipe.build.args,
    ]),
    `make -C ${FOLDER}`,
    `${SERIAL_MAKE} -C ${FOLDER} install DESTDIR="$DESTDIR"`,
  ],
};

/** Points FetchContent at each resource's folder, so that CMake downloads nothing for that name. */
function fetchContentSettings({ resources, build }: Recipe): string[] {
  return resources.map(
    ({ name, path }) =>
      `-DFETCHCONTENT_SOURCE_DIR_${name.toUpperCase()}=$PWD/${posix.relative(`/${build.folder}`, `/${path}`)}`,
  );
}
