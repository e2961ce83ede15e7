import { warn } from '../../system/progress.ts';
import { stateOf } from '../store/health.ts';
import { hostLabels, type Store } from '../store/model.ts';
import { isDamage, listHosts, readVersion } from '../store/read.ts';
import { resolveHost } from '../store/resolve.ts';
import { DRIFT_SECTIONS, type Drift, DriftTally } from './drift.ts';
import { type Selection, selectSections } from './selection.ts';

/** The drift among the named hosts of a store, or among them all. */
export function storeDrift(store: Store, names: readonly string[], selection: Selection): Drift {
  const tally = new DriftTally(selectSections(DRIFT_SECTIONS, selection));
  const all = listHosts(store, names.length > 0 ? [] : tally.damaged);
  const labels = hostLabels(all);
  for (const host of new Set(names.length > 0 ? names.map((name) => resolveHost(store, name, all)) : all)) {
    const label = labels.get(host.id) ?? host.id;
    try {
      tally.add(label, readVersion(store, host));
      if (['stale', 'silent'].includes(stateOf(host))) tally.outOfDate.push(label);
    } catch (error) {
      if (!isDamage(error)) throw error;
      warn(`${error.message}. ${error.hint}`);
      tally.damaged.push(label);
    }
  }
  return tally.result();
}
