// What changes between two bundles.
import { releaseOf } from '../plan/package.ts';
import { formatTable } from '../system/output.ts';
import { type BundledPackage, entryAt, type Manifest } from './format/manifest.ts';

export interface Difference {
  kind: 'package' | 'executable' | 'trace';
  name: string;
  change: 'added' | 'removed' | 'changed';
  /** The old and new versions; for a trace, the start of its hash. */
  old: string | null;
  new: string | null;
  /**
   * For a changed item, the parts that changed: `version`, `source`, `recipe` (or a patch), `prebuilt` or `content`.
   */
  parts: string[];
}

interface Item {
  kind: Difference['kind'];
  name: string;
  label: string;
  /** Shown in place of the label where only the release differs. */
  release?: string;
  parts: Record<string, string>;
}

function itemsOf(manifest: Manifest): Map<string, Item> {
  const hashOf = (part: { path: string } | null | undefined): string =>
    part ? entryAt(manifest, part.path).sha256 : '';
  const packageParts = ({ name, version, source, files }: BundledPackage): Item['parts'] => ({
    version,
    source: [source, ...(source?.resources ?? [])].map(hashOf).join(),
    recipe: files.map(hashOf).join(),
    prebuilt: manifest.prebuilt_sets
      .map(({ packages }) => hashOf(packages.find((built) => built.name === name)))
      .join(''),
  });
  const items: Item[] = [
    ...manifest.packages.map(
      (item): Item => ({
        kind: 'package',
        name: item.name,
        label: item.version,
        release: releaseOf(item),
        parts: packageParts(item),
      }),
    ),
    ...manifest.executables.map(
      (item): Item => ({
        kind: 'executable',
        name: item.target,
        label: manifest.brig_version,
        parts: { content: hashOf(item) },
      }),
    ),
    ...manifest.traces.map(
      (item): Item => ({
        kind: 'trace',
        name: item.name,
        label: hashOf(item).slice(0, 12),
        parts: { content: hashOf(item) },
      }),
    ),
  ];
  const byKey = new Map<string, Item>();
  for (const item of items) {
    // Targets may each have their own version of a package.
    let key = `${item.kind} ${item.name}`;
    while (byKey.has(key)) key += ' again';
    byKey.set(key, item);
  }
  return byKey;
}

/** Compares what the two bundles install, so the form, the signature and what `--since` left out make no difference. */
export function diffManifests(older: Manifest, newer: Manifest): Difference[] {
  const [before, after] = [itemsOf(older), itemsOf(newer)];
  return [...new Map([...before, ...after])].flatMap(([key, { kind, name }]): Difference[] => {
    const [was, is] = [before.get(key), after.get(key)];
    const parts = was && is ? Object.keys(is.parts).filter((part) => was.parts[part] !== is.parts[part]) : [];
    if (was && is && parts.length === 0) return [];
    const change = !was ? 'added' : !is ? 'removed' : 'changed';
    const shown = was?.label === is?.label && was?.release !== is?.release ? 'release' : 'label';
    return [{ kind, name, change, old: was?.[shown] ?? null, new: is?.[shown] ?? null, parts }];
  });
}

export function formatDifferences(differences: readonly Difference[]): string {
  if (differences.length === 0) return 'No differences.';
  return formatTable(
    differences.map((item) => [
      item.change,
      item.kind,
      item.name,
      [...new Set([item.old, item.new])].filter(Boolean).join(' -> '),
      item.parts.length > 0 ? `(${item.parts.join(', ')})` : '',
    ]),
  );
}
