// Explains a failed step from its log.
import { statfsSync } from 'node:fs';
import { usesGlibc } from '../../check/machine.ts';
import { BrigError } from '../../system/errors.ts';
import { describeEnding, type Ending } from '../../system/process.ts';
import { readEnds } from '../../system/read-ends.ts';
import { redactText } from '../../system/redact.ts';
import { nearestExisting } from '../../system/writable.ts';
import { portableCompilerOf, withheldVariables } from '../environment.ts';
import { logOf, type PackageBuild, scratchOf, targetOf } from '../workspace.ts';
import { findMissing } from './missing.ts';
import { OLD_SYSTEM, remedyFor } from './remedy.ts';

const TAIL_LINES = 25;
const TAIL_BYTES = 256 * 1024;

const AGAIN = 'run the command again; finished builds are kept.';
const DISK_FULL = /no space left on device|disk quota exceeded/i;
const NO_NETWORK =
  /network is (unreachable|down)|(could ?n.t|unable to|failed to) (resolve|connect)|name resolution|name or service not known|connection refused|getaddrinfo|ENETUNREACH|ECONNREFUSED|EAI_AGAIN|offline mode/i;
const DOWNLOADER = /\b(curl|wget|git (clone|fetch|submodule)|(pip3?|npm|gem|apt-get) install)\b/;
/** What CMake, Meson and Go say of a download, often far above the last lines. */
const REFUSED_DOWNLOAD =
  /Each download failed|error: downloading '|Failed to clone repository|subproject downloading is disabled|dial tcp|GOPROXY=off/;
const NO_WHEEL = /No matching distribution found for (\S+)/;
const OUTSIDE_DESTDIR = /read-only file system/i;
const UNKNOWN_NAME =
  /(?:error: implicit declaration of function|error: call to undeclared function|undefined reference to|undefined symbol:) [`'‘]?(\w+)|error: ['‘](\w+)['’] (?:undeclared|was not declared)/;

/** The last lines of the log. */
export function endOfLog(build: PackageBuild, count: number = TAIL_LINES): string[] {
  return readEnds(logOf(build), 0, TAIL_BYTES).trimEnd().split('\n').slice(-count);
}

export async function stepFailure(
  build: PackageBuild,
  what: 'build' | 'smoke test',
  command: string,
  ending: Ending,
): Promise<BrigError> {
  const { recipe } = build.decision;
  const lines = endOfLog(build);
  const message = [
    `${recipe.name} ${recipe.version}: the ${what} failed: \`${command.trim()}\` ${describeEnding(ending)}`,
    ...lines.map((line) => `  | ${line.replaceAll('\r', '').slice(0, 400)}`),
    `The whole log is in ${logOf(build)}`,
  ].join('\n');
  // On a full disk, the complaint may not have reached the log.
  const isFull = DISK_FULL.test(lines.join('\n')) || statfsSync(nearestExisting(logOf(build))).bavail === 0;
  const hint = isFull
    ? `The disk of ${nearestExisting(scratchOf(build).folder)} is full. Free some space and ${AGAIN}`
    : await advise(build, command, ending);
  return new BrigError(isFull ? 'DISK_FULL' : 'BUILD', redactText(message), hint);
}

async function advise(build: PackageBuild, command: string, { exitCode }: Ending): Promise<string> {
  const { path } = build.decision.recipe.file;
  const output = endOfLog(build).join('\n');
  // With parallel jobs, the cause may be far above the log's last lines.
  const ofStep =
    endOfLog(build, Number.POSITIVE_INFINITY)
      .join('\n')
      .split(/^\$ .*$/m)
      .at(-1) ?? '';
  const wheel = 'python' in build.decision.recipe.build.vendor && NO_WHEEL.exec(ofStep)?.[1];
  if (wheel && !/wheels were chosen for/.test(ofStep))
    return `The bundle has no wheel of ${wheel}. Add it to build_requirements under [build] in ${path}.`;
  const triesNetwork = NO_NETWORK.test(output) || REFUSED_DOWNLOAD.test(ofStep) || DOWNLOADER.test(command);
  if (triesNetwork && (await build.enter()).length > 0) {
    return `It seems to reach for the network, and builds have none. Make what it downloads a [[resource]] or a dependency in ${path}.`;
  }
  if (OUTSIDE_DESTDIR.test(output))
    return `It writes outside its own folders. Make the steps of ${path} install under $DESTDIR$PREFIX.`;
  const missing = findMissing(ofStep, scratchOf(build, 'src').folder);
  const withheld = withheldVariables(build.shared.passEnv);
  if (withheld.length > 0 && /error while loading shared|Library not loaded/.test(output)) {
    return `Builds do not get your ${withheld.join(', ')}. If a tool needs it, add --pass-env ${withheld}.`;
  }
  if (missing.length > 0) return remedyFor(build, missing);
  const unknown = UNKNOWN_NAME.exec(ofStep)?.slice(1).find(Boolean);
  if (unknown && portableCompilerOf(build) && usesGlibc(targetOf(build)))
    return `The build uses ${unknown}, which the compiler did not find. If that is a name of the system's, it is too new. ${OLD_SYSTEM}`;
  if (exitCode === 127) return `A program is missing. Install it, add it to tools in ${path}, and ${AGAIN}`;
  const sealed = build.seal ? ' The build was sealed: it saw only its tools and its dependencies.' : '';
  return `Fix the cause, or the recipe ${path}, and ${AGAIN}${sealed}`;
}
