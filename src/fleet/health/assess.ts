// Which hosts of a store need attention, and why.
import { warn } from '../../system/progress.ts';
import { listNames } from '../compare/wording.ts';
import { HostHistory } from '../store/changes.ts';
import { type Host, hostLabels, type Store } from '../store/model.ts';
import { isDamage } from '../store/read.ts';
import { type HostBundle, type Peer, peerBundles, peerProblems } from './peers.ts';
import { type HealthLimits, ownProblems, PROBLEM_NAMES, type Problem } from './problems.ts';

export interface Health {
  host: Host;
  label: string;
  /** The most urgent first. A host needs attention if it has any problem. */
  problems: Problem[];
  /** What could not be checked. */
  unknown: string[];
  /** Such as `suricata on eth1`. */
  captures: string[];
  bundles: HostBundle[];
}

const URGENCY: readonly string[] = Object.keys(PROBLEM_NAMES);

function rank(problem: Problem | undefined): number {
  return problem ? URGENCY.indexOf(problem.id) : URGENCY.length;
}

/** Sorts the hosts that need attention first, with the most urgent at the top. */
export function byUrgency(one: Health, other: Health): number {
  return rank(one.problems[0]) - rank(other.problems[0]);
}

/** The health of each host. The label of a damaged host is added to `damaged`. */
export function assessFleet(store: Store, hosts: readonly Host[], limits: HealthLimits, damaged: string[]): Health[] {
  const labels = hostLabels(hosts);
  const peers = hosts.flatMap((host): (Peer & Pick<Health, 'host' | 'label'>)[] => {
    const label = labels.get(host.id) ?? host.id;
    try {
      const history = new HostHistory(store, host).upgrade(host.versions.length - 1);
      return [{ host, label, role: host.role, missed: host.missed, readings: history.readings() }];
    } catch (error) {
      if (!isDamage(error)) throw error;
      warn(`${label} is left out. ${error.message}. ${error.hint}`);
      damaged.push(label);
      return [];
    }
  });
  const [besidePeers, bundlesOf] = [peerProblems(peers), peerBundles(peers)];
  return peers.map((peer): Health => {
    const { host, label, readings } = peer;
    const own = ownProblems(host, label, readings, limits);
    const hasStopped = own.some(({ id }) => id === 'capture-stopped');
    const problems = [...own, ...besidePeers(peer).filter(({ id }) => !(hasStopped && id === 'no-capture'))];
    return {
      ...{ host, label, problems: problems.sort((a, b) => rank(a) - rank(b)), unknown: readings.unknown },
      captures: (readings.captures ?? []).map((capture) => `${capture.program ?? 'a program'} on ${capture.interface}`),
      bundles: bundlesOf(peer),
    };
  });
}

/** Such as `dead link, drops`. A host with no problem is `ok` only if its captures and disks could be checked. */
export function summarizeHealth({ problems, unknown }: Health): string {
  const isBlind = unknown.includes('captures') || unknown.includes('disks');
  return [...new Set(problems.map(({ id }) => PROBLEM_NAMES[id]))].join(', ') || (isBlind ? 'unknown' : 'ok');
}

/** Each problem and its remedy, under its host. */
export function formatProblems(all: readonly Health[]): string[] {
  return all
    .filter(({ problems }) => problems.length > 0)
    .flatMap(({ label, problems }) => [
      label,
      ...problems.flatMap(({ problem, action }) => [`  ${problem}`, `    ${action}`]),
    ]);
}

/** `Not checked on a, b: the drops of tcpdump.` for each group of hosts with the same gaps. */
export function describeUnchecked(all: readonly Health[]): string[] {
  const groups = new Map<string, string[]>();
  for (const { label, unknown } of all.filter((health) => health.unknown.length > 0)) {
    const labels = groups.get(unknown.join(', ')) ?? [];
    groups.set(unknown.join(', '), labels);
    labels.push(label);
  }
  return [...groups].map(([gaps, labels]) => `Not checked on ${listNames(labels)}: ${gaps}.`);
}
