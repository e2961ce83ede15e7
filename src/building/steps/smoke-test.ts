// Runs a recipe's test in an empty folder, against what the package installed.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { readFileNeeds } from '../../executable/needs.ts';
import { statOf } from '../../system/files.ts';
import { shellQuote } from '../../system/process.ts';
import { notice } from '../../system/progress.ts';
import { prepareEnvironment } from '../environment.ts';
import { hasForeignWheels } from '../systems/interpreters.ts';
import { type Emulator, emulatorFor } from '../toolchain/emulator.ts';
import { findTool } from '../toolchain/host.ts';
import { writeWrapper } from '../toolchain/wrappers.ts';
import { type PackageBuild, scratchOf, targetOf } from '../workspace.ts';
import { endOfLog, stepFailure } from './failure.ts';
import { runStep } from './run.ts';

/** What the shells say of a program for another processor. */
const FOREIGN_PROGRAM = /exec format error|cannot execute binary|syntax error.*unexpected/i;

/** Returns false if the recipe has a test that could not be run here. */
export async function smokeTest(build: PackageBuild): Promise<boolean> {
  const { recipe, action } = build.decision;
  if (!recipe.test) return true;
  await build.enter();
  const env = prepareEnvironment(build, 'test');
  const isCross = targetOf(build) !== build.workspace.plan.builtOn;
  if (build.workspace.audit && (await hasForeignWheels(build.contents.folder, isCross))) return false;
  if (isCross) {
    const emulator = emulatorFor(targetOf(build));
    if (!emulator) return false;
    emulatePrograms(build, emulator);
  }
  const ending = await runStep(build, recipe.test, scratchOf(build, 'test').path, env);
  if (ending.exitCode === 0) return true;
  // Only the programs that a test starts by name are emulated.
  if (isCross && FOREIGN_PROGRAM.test(endOfLog(build).join('\n'))) return false;
  // A prebuilt package may be on a machine with none of its build tools. The package passed this test where it was
  // built.
  const tools = action === 'prebuilt' ? [...recipe.tools, ...Object.keys(recipe.buildDepends), 'cc', 'c++'] : [];
  // The test may name such a tool, or start a script that does. The test's exit status tells nothing, as in `cc -v |
  // grep gcc`.
  const names = recipe.test.split(/[^\w+.-]+/);
  const log = endOfLog(build).join('\n');
  const isNotFound = (tool: string): boolean =>
    log.includes(`${tool}: not found`) || log.includes(`${tool}: command not found`);
  const lacking = [...new Set(tools)].filter(
    (tool) => !findTool(tool, build.hostPath) && (isNotFound(tool) || names.includes(tool)),
  );
  if (lacking.length === 0) throw await stepFailure(build, 'smoke test', recipe.test, ending);
  notice(`${recipe.name}: its smoke test was skipped, because it needs ${lacking.join(', ')}.`);
  return false;
}

/** Gives each program of the prefix a wrapper that starts it in the emulator. */
function emulatePrograms(build: PackageBuild, { command }: Emulator): void {
  for (const bin of ['sbin', 'bin']) {
    const folder = join(build.contents.folder, bin);
    for (const name of statOf(folder) ? readdirSync(folder) : []) {
      const start = readFileNeeds(join(folder, name)).binary ? command : [];
      const line = [...start, join(build.workspace.prefix, bin, name)].map(shellQuote).join(' ');
      writeWrapper(scratchOf(build, 'wrappers'), [name], `exec ${line} "$@"\n`);
    }
  }
}
