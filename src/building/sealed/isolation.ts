// Chooses the paths and views of builds on the networked machine. Builds are sealed where the system allows it.

import { cpSync, mkdirSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { toolsOf } from '../../check/needs.ts';
import { liveRestrictions } from '../../inventory/toolchain/restrictions.ts';
import { readKept } from '../../prefix/kept-builds.ts';
import { placeholderPrefix } from '../../prefix/relocate.ts';
import { entryOf } from '../../prefix/tree.ts';
import { BrigError } from '../../system/errors.ts';
import { notice } from '../../system/progress.ts';
import { PrefixContents } from '../contents.ts';
import { type Decision, isInstalled, takesPart, withDepends } from '../decide.ts';
import { hostEnvironment } from '../environment.ts';
import { filledPrefix } from '../filled-prefix.ts';
import { keeperOf } from '../keepers.ts';
import { type Mount, mountingSandbox, offlineSandbox, rootSandbox, sandboxWith } from '../sandbox/namespaces.ts';
import { emulatorFor } from '../toolchain/emulator.ts';
import { findTool } from '../toolchain/host.ts';
import type { View, Workspace } from '../workspace.ts';
import { SealedRoots } from './root.ts';
import { findPackageDatabase } from './system-packages.ts';
import { hasPlainShell } from './utilities.ts';
import type { Allowance } from './visible.ts';

/** Everything that a sealed build is given is under this folder of its root. */
const TOP = '/brig';
const KERNEL_FOLDERS = ['/dev', '/proc', '/sys'];

type ShortView = ReturnType<NonNullable<View['atShortPrefix']>>;

export interface Isolation {
  /** Why the builds are not sealed, if they are not. */
  unsealedBecause: string | undefined;
  /** Whether packages can be built for any prefix, without touching that prefix. */
  canMount: boolean;
  /** How builds see a folder. `name` says what the folder is for. */
  mount(folder: string, name: string): Mount;
  /** The prefix at which relocatable packages are built, for a workspace with this folder of its own. */
  placeholder(folder: string): string;
  /** Gives a workspace its `viewFor`. */
  viewer(workspace: () => Workspace): Workspace['viewFor'];
}

/** `folder` is in the cache, and `scratch` is removed after the builds. */
export async function chooseIsolation(folder: string, scratch: string): Promise<Isolation> {
  const database = process.platform === 'linux' ? findPackageDatabase() : undefined;
  const { PATH: path = '', RUSTUP_HOME: rustupHome = '' } = hostEnvironment(TOP);
  if (process.platform !== 'linux') return unsealed(scratch, path, 'only Linux has the namespaces that it takes');
  if (!(await sandboxWith(scratch, []))) return unsealed(scratch, path, whyNoNamespaces());
  if (!database) return unsealed(scratch, path, 'it takes the package database of dpkg, rpm or apk', true);
  const roots = new SealedRoots(join(folder, 'roots'), database);
  const canEnter = async (): Promise<boolean> => {
    const bare = await roots.rootFor(allowanceOf([], [], [], { path, rustupHome }));
    const sandbox = await rootSandbox(scratch, bare.folder, KERNEL_FOLDERS.map(unmoved));
    // The cache's copies of this machine's programs may be damaged.
    if (!sandbox) roots.clear();
    return !!sandbox;
  };
  if (!(await canEnter()) && !(await canEnter()))
    return unsealed(scratch, path, `this system has namespaces, but no program starts in a root under ${folder}`, true);
  if (!hasPlainShell())
    notice(
      "This machine's sh is bash, so sealed builds can't find steps that need bash. They can with dash installed.",
    );
  return {
    unsealedBecause: undefined,
    canMount: true,
    mount: (folder, name) => ({ folder, path: join(TOP, name) }),
    placeholder: () => placeholderPrefix(`${TOP}/`),
    viewer: (workspace) => async (decision) => {
      const at = (prefix: string): Promise<View> =>
        sealedView(decision, { ...workspace(), prefix }, roots, scratch, { path, rustupHome });
      const atShortPrefix = async (): ShortView => ({ view: await at(`${TOP}/short`), prefix: `${TOP}/short` });
      return { ...(await at(workspace().prefix)), atShortPrefix };
    },
  };
}

function whyNoNamespaces(): string {
  const setting = liveRestrictions().namespaces_banned_by ?? '';
  const value = setting.includes('apparmor') ? 0 : setting.includes('max_') ? 15000 : 1;
  const remedy = setting.includes('.')
    ? `run \`sudo sysctl ${setting}=${value}\`, or run Brig as root`
    : "run Brig as root and outside any container; on Ubuntu, `sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0` also lifts AppArmor's ban";
  return `this system allows no namespaces (\`unshare -rm true\` fails; to seal them, ${remedy})`;
}

function unmoved(folder: string): Mount {
  return { folder, path: folder };
}

/** Adds the builds of every package that this package links or runs, unless they are already present. */
function addDepends(contents: PrefixContents, { depends }: Decision, { keptBuilds, readyMade }: Workspace): void {
  const absent = withDepends(depends)
    .filter((each) => isInstalled(each) && !contents.receipts.some(({ key }) => key === each.key))
    .map(({ recipe: { name }, key }) => ({ name, key }));
  contents.change(
    absent.flatMap(({ name }) => readyMade?.builds.get(name) ?? []),
    [],
    readyMade?.folder,
  );
  contents.change(absent.flatMap((named) => readKept(keptBuilds, named) ?? []));
}

type Search = Pick<Allowance, 'path' | 'rustupHome'>;

/** PATH is cut down to the folders that have a tool, so that a root serves runs with different PATHs. */
function allowanceOf(
  tools: string[],
  hostPackages: Allowance['hostPackages'],
  files: string[],
  search: Search,
): Allowance {
  const isUsed = (folder: string): boolean =>
    hostPackages.length > 0 || ['/usr/bin', '/bin'].includes(folder) || tools.some((tool) => findTool(tool, folder));
  const path = search.path.split(':').filter(isUsed).join(':');
  return { ...search, tools: [...new Set(tools)].sort(), hostPackages, files, path };
}

/** A sealed build has a prefix of its own, with only its dependencies, so that it can't use a package by chance. */
async function sealedView(
  decision: Decision,
  workspace: Workspace,
  roots: SealedRoots,
  scratch: string,
  search: Search,
): Promise<View> {
  const { plan, keptBuilds, tools, work, compilerCache } = workspace;
  const own = mkdtempSync(join(scratch, 'view-'));
  const [prefix, temporary] = [join(own, 'prefix'), join(own, 'tmp')];
  for (const folder of [prefix, temporary]) mkdirSync(folder);
  const contents = new PrefixContents(prefix, keptBuilds);
  addDepends(contents, decision, workspace);

  const used = withDepends([...decision.depends, ...decision.tools]);
  const builds = used
    .filter(takesPart)
    .map((each) => keeperOf(each, workspace).read({ name: each.recipe.name, key: each.key }));
  const declared = used.flatMap(({ recipe }) => toolsOf(recipe));
  const interpreters = builds
    .flatMap((build) => build?.needs?.interpreters ?? [])
    .filter((path) => declared.some((tool) => path.split('/').at(-1)?.startsWith(tool)));
  const hostPackages = used.flatMap(({ action, recipe: { name, host } }) => (action === 'host' ? { name, host } : []));
  const emulator = decision.target !== plan.builtOn ? emulatorFor(decision.target) : undefined;
  const allowance = allowanceOf(
    [...toolsOf(decision.recipe), ...interpreters],
    hostPackages,
    emulator?.files ?? [],
    search,
  );

  const root = await roots.rootFor(allowance);
  // The build's own /tmp hides the root's /tmp, which holds any tool that this machine keeps in /tmp.
  if (entryOf(join(root.folder, 'tmp')))
    cpSync(join(root.folder, 'tmp'), temporary, { recursive: true, verbatimSymlinks: true });
  const mounts = [
    ...KERNEL_FOLDERS.map(unmoved),
    { folder: temporary, path: '/tmp' },
    ...root.mounted.map((folder) => ({ ...unmoved(folder), readOnly: true })),
    ...[work, { ...tools, readOnly: true }, compilerCache, { folder: prefix, path: workspace.prefix }],
  ];
  const sandbox = await rootSandbox(own, root.folder, mounts);
  if (!sandbox) {
    const hint = `Check that this user may read ${root.mounted.join(', ') || root.folder}, and choose a --prefix outside it.`;
    throw new BrigError('MISSING', `${decision.recipe.name}: its sealed build could not be set up`, hint);
  }
  const shows = (path: string): boolean =>
    !!entryOf(join(root.folder, path)) || root.mounted.some((folder) => path.startsWith(`${folder}/`));
  const seal = { shows, hostLibraries: root.hostLibraries };
  return { ...filledPrefix(contents, sandbox), hostPath: allowance.path, seal };
}

/** Builds see this machine as it is, at real paths, and share one prefix for each workspace. */
function unsealed(scratch: string, hostPath: string, reason: string, canMount: boolean = false): Isolation {
  // Brig's own folders, which builds may use as they are.
  const real = new Set<string>();
  const enter = async ({ prefix, keptBuilds }: Workspace): Promise<View> => {
    const own = mkdtempSync(join(scratch, 'view-'));
    const folder = real.has(prefix) ? prefix : join(own, 'prefix');
    mkdirSync(folder, { recursive: true });
    const sandbox =
      folder === prefix ? ((await offlineSandbox(own)) ?? []) : await mountingSandbox(own, folder, prefix);
    if (sandbox) return { ...filledPrefix(new PrefixContents(folder, keptBuilds), sandbox), hostPath };
    throw new BrigError(
      'NO_NAMESPACES',
      `--prebuilt: building for ${prefix} without touching it takes Linux mount namespaces, and this system allows none`,
      'Run it where `unshare -rm true` succeeds, or leave out the packages that are not relocatable.',
    );
  };
  return {
    unsealedBecause: reason,
    canMount,
    mount: unmoved,
    placeholder(folder) {
      const path = placeholderPrefix(`${folder}/`);
      real.add(path);
      return path;
    },
    viewer(workspace) {
      let shared: Promise<View> | undefined;
      return async (decision) => {
        shared ??= enter(workspace());
        const view = await shared;
        addDepends(view.contents, decision, workspace());
        const atShortPrefix = async (): ShortView => {
          const prefix = mkdtempSync(join(workspace().work.folder, 'short-'));
          real.add(prefix);
          const short = await enter({ ...workspace(), prefix });
          addDepends(short.contents, decision, workspace());
          return { view: short, prefix };
        };
        return { ...view, atShortPrefix };
      };
    },
  };
}
