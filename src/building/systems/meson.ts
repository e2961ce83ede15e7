import { type BuildSystem, withArguments } from './model.ts';

const FOLDER = 'brig-build';
const SETTINGS = ['--prefix=$PREFIX', '--libdir=lib', '--buildtype=release', '--wrap-mode=nodownload'];
const CROSS_FILE = `\${MESON_CROSS_FILE:+--cross-file "$MESON_CROSS_FILE"}`;
/** In a cross build, Meson reads PKG_CONFIG_PATH only for the building machine. */
const PKG_CONFIG_PATH = `\${MESON_CROSS_FILE:+-Dpkg_config_path="$(echo "$PKG_CONFIG_PATH" | tr : ,)"}`;

export const meson: BuildSystem = {
  markers: ['meson.build'],
  commands: ({ build: { args } }) => [
    withArguments(`meson setup ${FOLDER} ${CROSS_FILE} ${PKG_CONFIG_PATH}`, [...withoutOverridden(args), ...args]),
    `ninja -C ${FOLDER} -j "$JOBS"`,
    `meson install -C ${FOLDER} --no-rebuild`,
  ],
};

/** Meson refuses an option that is given both as `--name` and as `-Dname`. */
function withoutOverridden(args: readonly string[]): string[] {
  const nameOf = (arg: string): string | undefined => /^(?:--|-D)([\w-]+)/.exec(arg)?.[1]?.replaceAll('_', '-');
  return SETTINGS.filter((setting) => !args.some((arg) => nameOf(arg) === nameOf(setting)));
}
