// The smoke test of a package on the networked machine, where compiled code holds the long placeholder prefix.
import { mkdirSync } from 'node:fs';
import { relocateTree } from '../../prefix/relocate.ts';
import { BrigError, Exit } from '../../system/errors.ts';
import { removeTree } from '../../system/files.ts';
import { isInstalled, withDepends } from '../decide.ts';
import type { AuditedBuild } from '../model.ts';
import { type PackageBuild, scratchOf, targetOf } from '../workspace.ts';
import { smokeTest } from './smoke-test.ts';

/**
 * Runs the smoke test. If the package or a dependency will hold a padded prefix, runs it again after relocation.
 * A failure that the padding may have caused is returned, so that those packages can be built for the real prefix.
 */
export async function testWithPadding(
  build: PackageBuild,
  made: AuditedBuild,
): Promise<Pick<AuditedBuild, 'tested' | 'failsPadded'>> {
  const { decision, workspace, contents, seal, atShortPrefix } = build;
  const names = isInstalled(decision) ? withDepends([decision]).map(({ recipe }) => recipe.name) : [];
  const padded = (contents.receipts as readonly AuditedBuild[])
    .filter(({ name, needs }) => names.includes(name) && needs?.padded?.length)
    .map(({ name }) => name);
  if (padded.length === 0 || !atShortPrefix || !decision.recipe.test) return { tested: await smokeTest(build) };
  // Only a sealed build is sure to be possible for the real prefix, and a cross build fails for many other causes.
  const mayDefer = !!seal && targetOf(build) === workspace.plan.builtOn;
  let tested = false;
  try {
    tested = await smokeTest(build);
    if (!tested) return { tested };
    const { view, prefix } = await atShortPrefix();
    view.contents.change([made]);
    await view.enter();
    await relocateTree(view.contents.folder, workspace.prefix, prefix);
    removeTree(scratchOf(build, 'test').folder);
    mkdirSync(scratchOf(build, 'test').folder);
    await smokeTest({ ...build, ...view, workspace: { ...workspace, prefix } });
    return { tested };
  } catch (error) {
    if (!(error instanceof BrigError) || error.exitCode !== Exit.failed || !(tested || mayDefer)) throw error;
    return { tested, failsPadded: padded };
  }
}
