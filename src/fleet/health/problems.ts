// The problems that one host's readings show, each with what to do about it.
import { quoted } from '../../inventory/capture/findings.ts';
import { formatBytes, formatCount, plural } from '../../system/units.ts';
import { listNames } from '../compare/wording.ts';
import { describeState, minute, stateOf } from '../store/health.ts';
import { type Host, latestVersion } from '../store/model.ts';
import { maybeSame, type SeenCapture } from './captures.ts';
import { type Drops, fullness, HEALTH_SECTIONS, type Readings } from './readings.ts';

/** The kinds of problem, the most urgent first, each with a name for a short list. */
export const PROBLEM_NAMES = {
  'capture-stopped': 'capture stopped',
  'capture-stalled': 'capture stalled',
  'no-capture': 'not capturing',
  'dead-link': 'dead link',
  'no-report': 'not reporting',
  drops: 'drops',
  'disk-full': 'disk nearly full',
  'missing-rules': 'missing rules',
  'old-rules': 'old rules',
  'old-program': 'restart needed',
  'not-seen': 'health unknown',
} as const;

export interface Problem {
  id: keyof typeof PROBLEM_NAMES;
  problem: string;
  action: string;
}

export interface HealthLimits {
  /** Milliseconds. */
  silentAfter?: number | undefined;
  /** Percentages. */
  diskLimit?: number | undefined;
  dropLimit?: number | undefined;
}

const DISK_LIMIT = 90;
const DROP_LIMIT = 0.1;
/** An engine may lose a few packets as it starts. */
const FEWEST_DROPS = 10;

export function stoppedCaptures({ captures: known = [] }: Host, { captures }: Readings): SeenCapture[] {
  return captures ? known.filter((capture) => !captures.some((running) => maybeSame(capture, running))) : [];
}

export function ownProblems(host: Host, label: string, readings: Readings, limits: HealthLimits): Problem[] {
  const { diskLimit = DISK_LIMIT, dropLimit = DROP_LIMIT } = limits;
  const isLinux = (readings.platform ?? 'Linux') === 'Linux';
  const isTooMany = ({ dropped, packets }: Drops): boolean =>
    dropped >= FEWEST_DROPS && dropped * 100 >= packets * dropLimit;
  return [
    ...reportingProblems(host, label, limits.silentAfter),
    ...stoppedCaptures(host, readings).map((capture) => stoppedProblem(capture, label)),
    ...onePerProgram(readings.stalled).map(stalledProblem),
    ...readings.links.map((link) => linkProblem(link, isLinux)),
    ...readings.drops.filter(isTooMany).map((drops) => dropsProblem(drops, isLinux)),
    ...readings.disks.filter((disk) => fullness(disk) * 100 >= diskLimit).map(diskProblem),
    ...(readings.missing_rules.length > 0 ? [missingRulesProblem(readings.missing_rules)] : []),
    ...onePerProgram(readings.old_programs).map(oldProgramProblem),
  ];
}

/** An engine may have a process for each worker. */
function onePerProgram<T extends { program: string }>(entries: readonly T[]): T[] {
  return [...new Map(entries.map((entry) => [entry.program, entry])).values()];
}

function reportingProblems(host: Host, label: string, silentAfter?: number): Problem[] {
  const state = stateOf(host, silentAfter);
  if (state === 'stale' || state === 'silent') {
    const action =
      state === 'stale'
        ? 'Check that the host is up and takes the login, and collect again.'
        : 'Check the host, and the job that collects or sends its inventory.';
    const retired = `If it is retired: \`brig fleet remove ${quoted(label)}\`.`;
    return [
      { id: 'no-report', problem: `${label} is ${describeState(host, silentAfter)}.`, action: `${action} ${retired}` },
    ];
  }
  const lost = (latestVersion(host).no_longer_seen ?? []).filter((section) => Object.hasOwn(HEALTH_SECTIONS, section));
  const problem = `Its inventory no longer shows all of its ${lost.map((name) => HEALTH_SECTIONS[name]).join(', ')}.`;
  return lost.length > 0 ? [{ id: 'not-seen', problem, action: 'Gather with --full, as root (collect --sudo).' }] : [];
}

function unitOf(startedBy: string | undefined): string | undefined {
  const unit = /^unit (\S+\.service)$/.exec(startedBy ?? '')?.[1];
  return unit && (/^[\w@.-]+$/.test(unit) ? unit : quoted(unit));
}

function stoppedProblem({ program, interface: name, started_by, last_seen }: SeenCapture, label: string): Problem {
  const unit = unitOf(started_by);
  const restart = unit
    ? `See why with \`journalctl -u ${unit}\`, then \`systemctl start ${unit}\`.`
    : `Start it again${started_by ? `; it was started by ${started_by}` : ''}.`;
  return {
    id: 'capture-stopped',
    problem: `${program ?? 'A program'} has stopped capturing on ${name}. It was last seen ${minute(last_seen)}.`,
    action: `${restart} If it was meant to stop: \`brig fleet dismiss ${quoted(label)}\`.`,
  };
}

function restartAdvice(startedBy: string | undefined): string {
  const unit = unitOf(startedBy);
  return unit ? `Restart it with \`systemctl restart ${unit}\`.` : 'Restart it.';
}

function stalledProblem({ program, until, started_by }: Readings['stalled'][number]): Problem {
  return {
    id: 'capture-stalled',
    problem: `${program} still runs, but has written no statistics since ${minute(until)}.`,
    action: `It may hang, or be unable to write its logs. ${restartAdvice(started_by)}`,
  };
}

function linkProblem({ name, fault }: Readings['links'][number], isLinux: boolean): Problem {
  const [raise, show] = isLinux
    ? [`ip link set ${quoted(name)} up`, `ethtool ${quoted(name)}`]
    : [`ifconfig ${quoted(name)} up`, `ifconfig ${quoted(name)}`];
  const [state, action] = {
    missing: ['is gone', 'See in `dmesg` whether its card failed, or it was renamed.'],
    down: ['is down', `Bring it up with \`${raise}\`.`],
    'no-carrier': [
      'has no link',
      `Check the cable, the transceiver, and the tap or mirror port. \`${show}\` shows the link.`,
    ],
    idle: ['has received nothing since the previous inventory', "Check the tap, or the switch's mirror session."],
  }[fault] as [string, string];
  return { id: 'dead-link', problem: `The capture interface ${name} ${state}.`, action };
}

function dropsProblem({ program, interface: name, dropped, packets, since }: Drops, isLinux: boolean): Problem {
  const share = Number(((dropped / Math.max(packets, dropped)) * 100).toPrecision(2));
  const start = since === undefined ? 'the previous inventory' : /^\d{4}-/.test(since) ? minute(since) : since;
  const who = program ? `${program}${name && ` on ${name}`}` : `The interface ${name}`;
  const counters = isLinux ? `ethtool -S ${quoted(name)}` : `netstat -dn -I ${quoted(name)}`;
  return {
    id: 'drops',
    problem: `${who} dropped ${share}% of its packets since ${start} (${formatCount(dropped)} of ${plural(packets, 'packet')}).`,
    action: program
      ? 'Give it more workers or a larger capture buffer, or fewer rules or less traffic.'
      : `Enlarge its receive ring, and spread its interrupts. \`${counters}\` shows where they are lost.`,
  };
}

function diskProblem(disk: Readings['disks'][number]): Problem {
  const { mountpoint, available } = disk;
  const path = /^[\w./-]+$/.test(mountpoint) ? mountpoint : quoted(mountpoint);
  return {
    id: 'disk-full',
    problem: `${mountpoint} is ${Math.floor(fullness(disk) * 100)}% full, with ${formatBytes(available)} free.`,
    action: `Remove old logs or captures. \`du -xh -d 2 ${path}\` shows what takes the space.`,
  };
}

function missingRulesProblem(paths: readonly string[]): Problem {
  return {
    id: 'missing-rules',
    problem: `A running engine names rules that are not there: ${listNames(paths)}.`,
    action: "Install them, or correct the engine's settings, and have it reload its rules.",
  };
}

function oldProgramProblem({ program, state, started_by }: Readings['old_programs'][number]): Problem {
  const restart = restartAdvice(started_by);
  return {
    id: 'old-program',
    problem: `${program} still runs a program file that has been ${state}.`,
    action: state === 'deleted' ? `Find out why it was deleted, and install it again. ${restart}` : restart,
  };
}
