// `brig outdated`: asks each locked package's provider for newer versions. Nothing is changed.
import { resolveDraft } from '../configure/bundling/resolve.ts';
import { fetchOptionsOf } from '../configure/fetching.ts';
import { withCache } from '../configure/places.ts';
import type { Planned } from '../plan/model.ts';
import { recordOf, releaseOf } from '../plan/package.ts';
import { bare, loadProvider, splitName } from '../providers/table.ts';
import { loadCatalogue } from '../recipes/catalogue.ts';
import { BrigError } from '../system/errors.ts';
import { formatTable } from '../system/output.ts';
import { plural } from '../system/units.ts';
import { readLock } from './lock-file.ts';
import { lockingOf, plansOf } from './locking.ts';
import type { Project } from './project.ts';
import { bundleTaskOf, type ProjectTask } from './tasks.ts';

export interface Outdated {
  checked: number;
  outdated: {
    name: string;
    provider: string;
    current: string;
    latest: string;
    /** What brig.toml asks for, if it names this package. */
    request: string | null;
    tool: boolean;
  }[];
  unchecked: { name: string; reason: string }[];
}

export function findOutdated(project: Project, given: ProjectTask): Promise<Outdated> {
  const task = { ...bundleTaskOf(project, given), fresh: true };
  return withCache(task, async (cache) => {
    const lock = lockingOf(project, task, cache, { keepsFiles: true });
    const draft = await resolveDraft({ ...task, lock }, cache);
    const { requests, packages: locked } = readLock(project.folder);
    const groups = new Map<string, Map<string, Planned>>();
    for (const planned of plansOf(draft).flatMap(({ packages }) => packages)) {
      const { name, version, kind, provider } = planned.recipe;
      // Skip a tool that only a fallback plan would need, since no bundle carries it.
      const entry = locked.find((each) => each.name === name && each.version === version);
      if (kind === 'data' || (locked.length > 0 && !entry && planned.isTool)) continue;
      const group = groups.get(provider) ?? new Map();
      const inputs = entry?.inputs.map((input) => ({ origin: '', ...input }));
      groups.set(
        provider,
        group.set(`${name} ${version} ${planned.recipe.conda && planned.target}`, { ...planned, inputs }),
      );
    }
    const result: Outdated = { checked: 0, outdated: [], unchecked: [] };
    const context = {
      ...fetchOptionsOf(task, cache),
      machines: task.machines,
      names: project.packages,
      catalogue: loadCatalogue(task.recipeFolders),
    };
    for (const [provider, group] of groups) {
      const packages = [...group.values()];
      const answers = await (await loadProvider(provider)).newer(packages, context).catch((error) => {
        if (error instanceof BrigError) return packages.map(() => error);
        throw error;
      });
      for (const [index, planned] of packages.entries()) {
        const [{ name }, latest] = [planned.recipe, answers[index]];
        if (latest instanceof BrigError) result.unchecked.push({ name, reason: latest.message });
        else result.checked++;
        if (typeof latest !== 'string' || result.outdated.some((each) => each.name === name && each.latest === latest))
          continue;
        const isRequest = (text: string): boolean =>
          (requests[text]?.name ?? bare(text)) === name || splitName(text).spec === name;
        const current = releaseOf(recordOf(planned));
        result.outdated.push({
          name,
          provider,
          current,
          latest,
          request: project.packages.find(isRequest) ?? null,
          tool: planned.isTool,
        });
      }
    }
    result.outdated.sort((a, b) => Number(!a.request) - Number(!b.request) || (a.name < b.name ? -1 : 1));
    return result;
  });
}

export function formatOutdated({ checked, outdated, unchecked }: Outdated): string {
  const rows = outdated.map(({ name, current, latest, request, tool }) => [
    name,
    current,
    latest,
    request ?? (tool ? '(a build tool)' : '(a dependency)'),
  ]);
  const reasons = [...new Set(unchecked.map(({ reason }) => reason))].map(
    (reason) =>
      `Not checked: ${unchecked.flatMap((each) => (each.reason === reason ? each.name : [])).join(', ')}\n  ${reason}`,
  );
  const verdict =
    outdated.length > 0
      ? [
          formatTable([['NAME', 'LOCKED', 'NEWEST', 'ASKED FOR AS'], ...rows]),
          '`brig update NAME` moves a package within its range, and `brig add NAME@RANGE` changes the range.',
        ]
      : [`No newer version was found for ${plural(checked, 'package')}.`];
  return [...verdict, ...reasons].join('\n');
}
