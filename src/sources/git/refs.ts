// Finds the commit that a source's `ref` and `commit` point to now.
import { BrigError } from '../../system/errors.ts';
import type { GitSource } from '../model.ts';
import type { Repository } from './repository.ts';

export interface Resolved {
  /** Perhaps abbreviated. */
  commit: string;
  /** The full name of the origin's tag or branch, if the source names one. */
  ref?: string;
}

export function isCommitName(text: string): boolean {
  return /^[\da-f]{7,64}$/i.test(text);
}

export async function resolveRef(repository: Repository, { ref, commit }: GitSource): Promise<Resolved> {
  const pin = commit?.toLowerCase();
  if (pin && !ref) return { commit: pin };
  const name = ref ?? 'HEAD';
  const isWholeCommit = isCommitName(name) && name.length >= 40;
  const objects = isWholeCommit ? [] : await repository.listObjects([name, `${name}^{}`]);
  const refs = new Map(objects);
  // As in git, a tag wins over a branch of the same name.
  const whole = [name, `refs/${name}`, `refs/tags/${name}`, `refs/heads/${name}`].find((each) => refs.has(each));
  const current = whole ? refs.get(whole) : isCommitName(name) && name.toLowerCase();
  if (!current) throw noSuchRef(repository.origin, ref);
  // `git rev-parse TAG` gives an annotated tag's own object, which pins its commit just as well.
  const ids = [current, ...objects.filter(([each]) => each === whole).map(([, id]) => id)];
  if (!pin || ids.some((id) => id.startsWith(pin) || pin.startsWith(id))) {
    return { commit: current, ...(whole && { ref: whole }) };
  }
  // A branch normally moves, so use the pinned commit without an error.
  if (whole && !whole.startsWith('refs/tags/')) return { commit: pin, ref: whole };
  throw new BrigError(
    'CHECKSUM',
    `${repository.origin}: ${name} has moved from its pinned commit\n  pinned to ${pin}\n  now at    ${current}`,
    "Find out why it moved. Change the recipe's commit only once you trust the new one.",
  );
}

function noSuchRef(origin: string, ref: string | undefined): BrigError {
  const cause = ref ? `has no tag or branch named ${ref}` : 'has no default branch';
  return new BrigError('USAGE', `${origin}: ${cause}`, `Name one that \`git ls-remote ${origin}\` lists.`);
}
