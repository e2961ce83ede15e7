// The result of writing a bundle, apart from its files.

import { hasSource, toolsIn } from '../../plan/model.ts';
import { compilerAmong, describeCompiler } from '../../recipes/compilers.ts';
import { warn } from '../../system/progress.ts';
import { warnOfUnfetched } from '../fetching.ts';
import { describeUnchecked } from '../hosts/findings.ts';
import { lackedToOpen } from '../hosts/start-needs.ts';
import { prefixOf } from '../places.ts';
import { type Bundled, plannedPackages } from '../results.ts';
import type { BundleTask } from '../tasks.ts';
import type { Draft } from './draft.ts';

/** Also warns of what the inventories could not tell. */
export function describeDraft({ targets, hosts, rehearsal }: Draft, task: BundleTask): Bundled {
  for (const line of describeUnchecked(hosts)) warn(line);
  if (task.dryRun && task.prebuilt && hosts.length > 0)
    warn('only the builds can show all that the prebuilt packages need, so a dry run does not check that');
  const plans = targets.map(({ plan }) => plan);
  if (task.dryRun && hosts.length > 0) warnOfUnfetched(plans);
  const all = plans.flatMap(({ packages }) => packages);
  const withSource = new Set(all.filter(hasSource).map(({ recipe }) => recipe.name));
  const tools = plans
    .flatMap(toolsIn)
    .filter(hasSource)
    .map(({ recipe: { name, version } }) => ({ name, version }));
  const lacks = new Map(targets.flatMap((target) => [...target.lacks]));
  const sets = targets.flatMap(({ prebuilt }) => prebuilt ?? []);
  return {
    ...{ task: 'bundle', dry_run: !!task.dryRun, output: task.output, targets: plans.map(({ target }) => target) },
    prefix: task.prefix && prefixOf(task),
    roots: [...new Set(plans.flatMap(({ roots }) => roots))],
    packages: plannedPackages(plans),
    hosts: task.machines.map((machine, index) => ({
      ...(hosts[index] as Draft['hosts'][number]),
      lacks: [...new Set([...(lacks.get(machine) ?? []), ...lackedToOpen(machine)])],
    })),
    carried_tools: [...new Map(tools.map((tool) => [`${tool.name} ${tool.version}`, tool])).values()],
    compilers: targets.flatMap(({ plan, prebuild }) => {
      const used = prebuild?.plan ?? plan;
      const tool = compilerAmong(toolsIn(used), used.target, used.builtOn);
      return tool ? { target: used.target, compiler: describeCompiler(tool.recipe) } : [];
    }),
    left_out: [
      ...new Set(all.flatMap(({ recipe: { name }, isLeftOut }) => (isLeftOut && !withSource.has(name) ? name : []))),
    ],
    not_prebuilt: sets.flatMap(({ target, failures }) =>
      [...failures]
        .filter(([name]) => withSource.has(name))
        .map(([name, { message }]) => ({ name, target, reason: message })),
    ),
    not_tested: sets.flatMap(({ target, packages }) =>
      packages.filter(({ built }) => !built.tested).map(({ built: { name } }) => ({ name, target })),
    ),
    padded: sets.flatMap(({ target, padded }) => padded.map(({ name, files }) => ({ name, target, files }))),
    rehearsal,
  };
}
