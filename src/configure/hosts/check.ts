// `brig bundle check`: whether a bundle that exists will install on the hosts of some inventories.
import type { Bundle } from '../../bundle/read/read.ts';
import { isTarget } from '../../executable/targets.ts';
import type { Plan } from '../../recipes/model.ts';
import { plural } from '../../system/units.ts';
import { planOf, sourceOf } from '../reading.ts';
import { byLine, describeUnchecked, type HostFindings, problemsOf } from './findings.ts';
import type { Host } from './read.ts';
import { simulate, systemProblems, whyUnfitFor } from './simulate.ts';

export interface BundleCheck {
  bundle: string;
  ok: boolean;
  hosts: (HostFindings & { ok: boolean; prebuilt: boolean })[];
}

export async function checkBundle(bundle: Bundle, hosts: readonly Host[]): Promise<BundleCheck> {
  const plans = new Map<string, Plan>();
  const checked: BundleCheck['hosts'] = [];
  for (const host of hosts) {
    const { name, target } = host;
    const problems = systemProblems(host);
    const { targets, base } = bundle.manifest;
    if (!isTarget(target) || !targets.includes(target)) {
      if (isTarget(target)) problems.push(`the target ${target}: the bundle has only ${targets.join(', ')}`);
      checked.push({ name, target, ok: false, prebuilt: false, problems, unchecked: [] });
      continue;
    }
    const plan = plans.get(target) ?? (await planOf(bundle, {}, target));
    plans.set(target, plan);
    const set = bundle.manifest.prebuilt_sets.find((each) => each.target === target);
    const unfit = set ? whyUnfitFor(set, host) : [];
    const prebuilt = !!set && unfit.length === 0;
    const simulation = await simulate(plan, host, {
      hasSource: (recipe) => !!sourceOf(bundle, recipe, plan),
      isPrebuilt: (name) => prebuilt && set.packages.some((each) => each.name === name),
    });
    const lacking = problemsOf(simulation);
    if (lacking.length > 0)
      problems.push(...unfit.map((reason) => `the prebuilt packages don't fit: ${reason}`), ...lacking);
    const unchecked = [...simulation.unchecked, ...(base ? [`the base bundle ${base.name}`] : [])];
    checked.push({ name, target, ok: problems.length === 0, prebuilt, problems, unchecked });
  }
  return { bundle: bundle.name, ok: checked.every(({ ok }) => ok), hosts: checked };
}

export function formatBundleCheck({ bundle, ok, hosts }: BundleCheck): string {
  const failing = hosts.filter((host) => !host.ok).length;
  const verdictOf = (host: BundleCheck['hosts'][number]): string[] =>
    host.ok ? [host.prebuilt ? 'OK, with the prebuilt packages' : 'OK, built from source'] : host.problems;
  return [
    ok
      ? `${bundle} will install on ${hosts.length === 1 ? 'this host' : `all ${hosts.length} hosts`}:`
      : `${bundle} will not install on ${failing} of ${plural(hosts.length, 'host')}:`,
    ...[...byLine(hosts, verdictOf), ...describeUnchecked(hosts)].map((line) => `  ${line}`),
    ...(ok ? [] : ['Write it again with the same --for, and Brig carries what it can.']),
  ].join('\n');
}
