// Finds regressions in an install: a package's version goes down, or a bundle lacks the signature of the last bundle.
import type { Install } from '../prefix/history.ts';
import { compareVersions } from '../recipes/versions.ts';
import { isInstalled } from './decide.ts';
import type { Installation } from './selection.ts';

/** A version that is, or ends in, a hash has no order. */
const HASH = /\b(?=\d*[a-f])[\da-f]{7,}\b/;

/** One warning for each regression. `history` has the latest install first. */
export function regressionsOf({ decisions, installed, options }: Installation, history: readonly Install[]): string[] {
  const { bundle } = options;
  const older = decisions.filter(isInstalled).flatMap(({ recipe: { name, version } }) => {
    const old = installed.find((receipt) => receipt.name === name);
    const isOlder = old && !HASH.test(`${version} ${old.version}`) && compareVersions(version, old.version) < 0;
    return isOlder ? `${name} ${old.version} to ${version}` : [];
  });
  const last = history.find((install) => install.bundle)?.bundle;
  const warnings = older.length > 0 ? [`this is a downgrade: ${older.join(', ')}`] : [];
  if (!last) return warnings;
  const ours = history.filter((install) => install.bundle?.project === bundle?.project);
  if (bundle && older.length === 0 && isEarlier(bundle, ours, decisions))
    warnings.push(
      `this is a downgrade: ${bundle.name} is older than ${ours[0]?.bundle?.name}, which was installed last`,
    );
  if (last.key_id && bundle && bundle.key_id !== last.key_id) {
    const now = bundle.key_id ? `is signed by the key ${bundle.key_id}` : 'is not signed';
    warnings.push(
      `${bundle.name} ${now}, but the last bundle here, ${last.name}, was signed by the key ${last.key_id}`,
    );
  }
  return warnings;
}

/**
 * A rule file or a revision can go back while every version stays. Without dates, this bundle counts as earlier if the
 * last bundle was first installed after it and replaced one of its packages. Only installs of the bundle's project are
 * considered.
 */
function isEarlier(
  { id, created_at }: NonNullable<Install['bundle']>,
  [latest, ...rest]: readonly Install[],
  decisions: Installation['decisions'],
): boolean {
  const last = latest?.bundle;
  if (!last || last.id === id) return false;
  if (created_at && last.created_at) return created_at < last.created_at;
  const isReplaced = decisions.some(
    ({ recipe, key, isTool }) =>
      !isTool && latest.packages.some((each) => each.name === recipe.name && each.key !== key),
  );
  return isReplaced && rest.some(({ bundle, number }) => bundle?.id === id && number < latest.number);
}
