import { BrigError } from '../../system/errors.ts';
import { warn } from '../../system/progress.ts';
import { stateOf } from '../store/health.ts';
import { hostLabels, type Store } from '../store/model.ts';
import { isDamage, listHosts, readVersion } from '../store/read.ts';
import { resolveHost } from '../store/resolve.ts';
import { type Drift, DriftTally } from './drift.ts';
import { DRIFT_SECTIONS } from './drift-rules.ts';
import { type Selection, selectSections } from './selection.ts';

/** The drift among the named hosts of a store, whatever their roles, or else within each role. */
export function storeDrift(store: Store, names: readonly string[], selection: Selection & { role?: string }): Drift {
  const tally = new DriftTally(selectSections(DRIFT_SECTIONS, selection));
  const all = listHosts(store, names.length > 0 ? [] : tally.damaged);
  const labels = hostLabels(all);
  const role = selection.role?.toLowerCase();
  const named = names.length > 0 ? names.map((name) => resolveHost(store, name, all)) : all;
  const chosen = new Set(named.filter((host) => role === undefined || (host.role ?? '') === role));
  if (role !== undefined && chosen.size === 0) {
    throw new BrigError('NO_HOST', `no host has the role "${role}"`, '`brig fleet list` shows the roles.');
  }
  for (const host of chosen) {
    const label = labels.get(host.id) ?? host.id;
    try {
      tally.add(label, readVersion(store, host), names.length > 0 ? undefined : host.role);
      if (['stale', 'silent'].includes(stateOf(host))) tally.outOfDate.push(label);
    } catch (error) {
      if (!isDamage(error)) throw error;
      warn(`${error.message}. ${error.hint}`);
      tally.damaged.push(label);
    }
  }
  return tally.result();
}
