// `fleet install`: verifies a bundle, rolls it out, and notes in the store which hosts have it.
import { encodePublicKey, readPublicKey } from '../../bundle/minisign/keys.ts';
import { type Bundle, withBundle } from '../../bundle/read/read.ts';
import { defaultCache } from '../../system/locations.ts';
import { warn } from '../../system/progress.ts';
import { collect, markFailedHosts } from '../collect/collect.ts';
import { withExecutablesOf } from '../collect/executables.ts';
import type { HostEntry } from '../collect/hosts-file.ts';
import { checkSshOptions } from '../collect/remote.ts';
import { listNames } from '../compare/wording.ts';
import { commitHost, createStore, whileWriting } from '../store/commit.ts';
import type { Store } from '../store/model.ts';
import { listHosts } from '../store/read.ts';
import { expectedAt } from '../store/stale.ts';
import { folderNameOf } from './host.ts';
import { type HostInstall, type RolloutOptions, rollOut } from './rollout.ts';

export interface InstallOptions extends RolloutOptions {
  /** The store in which to keep the hosts' new inventories. */
  storeFolder?: string | undefined;
  keep?: number;
  gatherFlags: readonly string[];
}

export interface FleetInstall {
  bundle: { id: string; name: string };
  prefix: string;
  dry_run: boolean;
  hosts: HostInstall[];
}

const GATHER_TIMEOUT = 120;

/** `options.key` is a public key or its file. */
export async function installOnFleet(
  location: string,
  entries: readonly HostEntry[],
  options: InstallOptions,
): Promise<FleetInstall> {
  const { prefix, storeFolder, dryRun = false } = options;
  await checkSshOptions(options);
  return withBundle(location, { key: options.key }, async (bundle) => {
    // A store that can't be written is found before any host is changed.
    const store = storeFolder === undefined || dryRun ? undefined : await createStore(storeFolder, options.keep);
    const hosts = await rollOut(bundle, entries, { ...options, key: keyText(options.key) });
    if (store) await record(store, bundle, entries, hosts, options);
    return { bundle: { id: bundle.id, name: folderNameOf(bundle) }, prefix, dry_run: dryRun, hosts };
  });
}

export function keyText(key: string | undefined): string | undefined {
  return key === undefined ? undefined : encodePublicKey(readPublicKey(key));
}

function hasBundle({ outcome }: HostInstall): boolean {
  return outcome === 'installed' || outcome === 'unchanged';
}

async function record(
  store: Store,
  bundle: Bundle,
  entries: readonly HostEntry[],
  results: readonly HostInstall[],
  options: InstallOptions,
): Promise<void> {
  const done = entries.filter((_, index) => hasBundle(results[index] as HostInstall));
  if (done.length > 0) {
    // The prefix now has the executable, so no executable is sent.
    const settings = {
      ...options,
      seed: `${options.prefix}/bin/brig`,
      timeout: Math.min(options.timeout, GATHER_TIMEOUT),
    };
    const collected = await withExecutablesOf(bundle, options.cache ?? defaultCache(), (provider) =>
      collect(store, done, { ...settings, provider }, options.gatherFlags),
    );
    const missed = collected.filter(({ error }) => error !== undefined).map(({ host }) => host);
    if (missed.length > 0) warn(`the bundle is on ${listNames(missed)}, but the store does not show it yet`);
  }
  const down = results.filter(({ outcome }) => outcome === 'unreachable');
  await markFailedHosts(
    store,
    down.map(({ host, source, error }) => ({ host, source, error, outcome: 'failed' })),
  );
  await whileWriting(store.folder, async () => {
    const hosts = listHosts(store);
    for (const result of results) {
      for (const host of expectedAt(hosts, { source: result.source, name: result.host })) {
        const others = (host.missed ?? []).filter(({ prefix }) => prefix !== options.prefix);
        const own = hasBundle(result)
          ? []
          : [{ prefix: options.prefix, bundle: bundle.id, bundle_name: folderNameOf(bundle) }];
        if (own.length === 0 && others.length === (host.missed ?? []).length) continue;
        await commitHost(store, Object.assign(host, { missed: [...others, ...own] }));
      }
    }
  });
}
