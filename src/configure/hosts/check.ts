// Checks a plan, or a bundle that exists, against the inventories of offline machines.
import { type Assessment, assess, problemsOf } from '../../building/preflight/assess.ts';
import { isPayload } from '../../bundle/format/layout.ts';
import { entryAt, type Manifest } from '../../bundle/format/manifest.ts';
import { wholeOf } from '../../bundle/io/parts.ts';
import { planOf } from '../../bundle/read/plan.ts';
import type { Bundle } from '../../bundle/read/read.ts';
import { check, linesOf } from '../../check/check.ts';
import type { Machine } from '../../check/machine.ts';
import type { Need } from '../../check/needs.ts';
import { notesOn } from '../../check/restrictions.ts';
import type { Plan } from '../../plan/model.ts';
import { plural } from '../../system/units.ts';
import { byLine, describeUnchecked, type HostFindings } from './findings.ts';
import { type BundleForm, startNeedsOf } from './start-needs.ts';

export interface BundleCheck {
  bundle: string;
  ok: boolean;
  hosts: (HostFindings & { ok: boolean; prebuilt: boolean })[];
}

/** The fewest bytes that a bundle adds to a prefix: the smallest executable, and its packed copy. */
const LEAST_BYTES = 100e6;

/** With no manifest, the sizes of the bundle's files are not known yet. */
export function assessHost(plan: Plan, machine: Machine, form: BundleForm = {}): Promise<Assessment> {
  const { manifest } = form;
  const needs: Need[] = [{ kind: 'target', targets: [plan.target] }, ...startNeedsOf(form, plan.target)];
  return assess(plan, {
    examine: () => machine,
    needs,
    bytes: manifest ? bytesOf(manifest, plan.target) : LEAST_BYTES,
  });
}

/** A prefix keeps the large entries, and has the executable unpacked as well. */
function bytesOf(manifest: Manifest, target: string): number {
  const kept = manifest.entries.filter(({ path, carried }) => carried && isPayload(path));
  const executable = manifest.executables.find((each) => each.target === target);
  const unpacked = executable && entryAt(manifest, executable.path).carried ? executable.unpacked_size : 0;
  return kept.reduce((sum, { size }) => sum + size, unpacked);
}

/** `plans` has a plan for each target of the bundle. */
export async function checkHost(
  plans: readonly Plan[],
  machine: Machine,
  form: BundleForm,
): Promise<BundleCheck['hosts'][number]> {
  const { name, target } = machine;
  const plan = plans.find((each) => each.target === target);
  const assessment = plan
    ? await assessHost(plan, machine, form)
    : {
        decisions: [],
        unfit: [],
        verdicts: check([{ kind: 'target', targets: plans.map((each) => each.target) }], machine),
      };
  const [problems, unchecked] = [problemsOf(assessment), linesOf(assessment.verdicts, 'unknown')];
  const prebuilt = assessment.decisions.some(({ action }) => action === 'prebuilt');
  const notes = notesOn(
    machine,
    assessment.decisions.some(({ action }) => action === 'build'),
  );
  return { name, target, ok: problems.length === 0, prebuilt, problems, unchecked, notes };
}

export async function checkBundle(bundle: Bundle, machines: readonly Machine[]): Promise<BundleCheck> {
  const { targets, base } = bundle.manifest;
  const plans: Plan[] = [];
  for (const target of targets) plans.push(await planOf(bundle, target));
  const form = { name: bundle.name, isSplit: wholeOf(bundle.name) !== undefined, manifest: bundle.manifest };
  const hosts = await Promise.all(machines.map((machine) => checkHost(plans, machine, form)));
  for (const { unchecked } of hosts) if (base) unchecked.push(`the base bundle ${base.name}`);
  return { bundle: bundle.name, ok: hosts.every(({ ok }) => ok), hosts };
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
