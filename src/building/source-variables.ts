// The variables by which a build finds what was unpacked beside its source tree.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { hasGitSource, type Recipe } from '../recipes/model.ts';
import { type Ecosystem, goPlatform } from '../sources/ecosystems/model.ts';
import { cargoCrossVariables } from './systems/cargo.ts';

type Variables = Record<string, string>;

/** The folder beside the source tree, for what is not part of the source itself. */
export const VENDOR = 'vendor';
/**
 * A script in that folder that adds BRIG_RUSTFLAGS. Cargo takes flags from one place only, and the source may set its
 * own.
 */
export const RUSTC_WRAPPER = 'rustc-wrapper';

const BY_ECOSYSTEM: Record<Ecosystem, (work: string, env: Variables) => Variables> = {
  cargo: (work, env) => ({
    // Cargo does not look above this folder for a workspace, so a prefix may be inside another Rust project.
    CARGO_HOME: work,
    // Cargo reads settings in every folder above, such as the user's home. Nothing else makes cargo stop looking.
    __CARGO_TEST_ROOT: work,
    RUSTC_WRAPPER: join(work, VENDOR, RUSTC_WRAPPER),
    // Since Rust 1.90 the linker may be lld, which ignores LD_RUN_PATH.
    BRIG_RUSTFLAGS: [`--remap-path-prefix=${work}/=`, ...runPathFlags(env).map((flag) => `-Clink-arg=${flag}`)].join(
      ' ',
    ),
    ...cargoCrossVariables(env),
  }),
  go: (work, { CROSS_COMPILING, BRIG_TARGET, CPPFLAGS = '', LDFLAGS = '' }) => ({
    GOPROXY: pathToFileURL(join(work, VENDOR, 'go')).href,
    // go.sum still checks each module. The checksum database is a network service.
    GOSUMDB: 'off',
    GOTOOLCHAIN: 'local',
    GOFLAGS: '-trimpath -modcacherw -buildvcs=false',
    CGO_CPPFLAGS: CPPFLAGS,
    CGO_LDFLAGS: LDFLAGS,
    ...(CROSS_COMPILING && BRIG_TARGET && goPlatform(BRIG_TARGET)),
  }),
  python: (work) => ({
    PIP_NO_INDEX: '1',
    PIP_FIND_LINKS: ['build', 'run'].map((part) => pathToFileURL(join(work, VENDOR, 'python', part)).href).join(' '),
    PIP_CONFIG_FILE: '/dev/null',
    PIP_DISABLE_PIP_VERSION_CHECK: '1',
    PIP_ROOT_USER_ACTION: 'ignore',
  }),
};

function runPathFlags({ LDFLAGS = '' }: Variables): string[] {
  return LDFLAGS.split(' ').filter((flag) => flag.startsWith('-Wl,-rpath,'));
}

/** `work` is the folder that holds the source tree, as the build sees it. `env` is the build's environment so far. */
export function sourceVariables(recipe: Recipe, work: string, env: Variables): Variables {
  const ecosystems = Object.keys(recipe.build.vendor) as Ecosystem[];
  return Object.assign(
    hasGitSource(recipe) ? { PATH: `${join(work, VENDOR, 'bin')}:${env.PATH}` } : {},
    ecosystems.length > 0 && { BRIG_VENDOR: join(work, VENDOR) },
    ...ecosystems.map((ecosystem) => BY_ECOSYSTEM[ecosystem](work, env)),
  );
}
