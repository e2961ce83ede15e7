import { hostTarget, TARGETS } from '../../executable/targets.ts';
import { rustTarget } from '../../sources/ecosystems/model.ts';
import { type BuildSystem, withArguments } from './model.ts';

const FOLDER = 'brig-build';

/** Tells cargo of a cross build. Build scripts run on this machine, so they need this machine's compiler and linker. */
export function cargoCrossVariables(env: Record<string, string>): Record<string, string> {
  const { CROSS_COMPILING, BRIG_TARGET = '', CC = 'cc', CC_FOR_BUILD = 'cc' } = env;
  if (!CROSS_COMPILING || !TARGETS.some((target) => target === BRIG_TARGET)) return {};
  const triple = rustTarget(BRIG_TARGET);
  const linkerOf = (of: string): string => `CARGO_TARGET_${of.toUpperCase().replaceAll('-', '_')}_LINKER`;
  return {
    CARGO_BUILD_TARGET: triple,
    [linkerOf(rustTarget(hostTarget()))]: CC_FOR_BUILD,
    [linkerOf(triple)]: CC,
    HOST_CC: CC_FOR_BUILD,
    PKG_CONFIG_ALLOW_CROSS: '1',
  };
}

/** `cargo install` can't install a whole workspace, so the results of `cargo build` are copied. */
const INSTALL = `for file in ${FOLDER}/\${CARGO_BUILD_TARGET:+$CARGO_BUILD_TARGET/}release/*; do
  [ -f "$file" ] || continue
  case $file in
    *.so | *.dylib | *.a) to=lib ;;
    *) to=bin; [ -x "$file" ] || continue ;;
  esac
  mkdir -p "$DESTDIR$PREFIX/$to"
  cp "$file" "$DESTDIR$PREFIX/$to"
done`;

export const cargo: BuildSystem = {
  markers: ['Cargo.toml'],
  commands: ({ build: { args } }) => [
    withArguments(`cargo build --release --offline --target-dir ${FOLDER}`, args),
    INSTALL,
  ],
};
