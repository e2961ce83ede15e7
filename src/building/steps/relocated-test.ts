// The smoke test of a package on the networked machine, where it is built for the long placeholder prefix.
import { mkdirSync } from 'node:fs';
import { relocateTree } from '../../prefix/relocate.ts';
import { isPlaceholder } from '../../prefix/relocation/placeholder.ts';
import { BrigError, Exit } from '../../system/errors.ts';
import { removeTree } from '../../system/files.ts';
import { isInstalled, withDepends } from '../decide.ts';
import type { AuditedBuild } from '../model.ts';
import { type PackageBuild, scratchOf, targetOf } from '../workspace.ts';
import { smokeTest } from './smoke-test.ts';

/**
 * Runs the smoke test, and again after relocation, which finds a path that is padded, encoded or checksummed. A failure
 * that the placeholder may have caused is returned, so that the suspects can be built for the real prefix.
 */
export async function testWithRelocation(
  build: PackageBuild,
  made: AuditedBuild,
): Promise<Pick<AuditedBuild, 'tested' | 'failsRelocated'>> {
  const { decision, workspace, contents, seal, atShortPrefix } = build;
  const names = withDepends([decision]).map(({ recipe }) => recipe.name);
  const builds = (contents.receipts as readonly AuditedBuild[]).filter(({ name }) => names.includes(name));
  const padded = builds.filter(({ needs }) => needs?.padded?.length);
  // Ready-made dependencies are large, and copying them again is worth the time only for a padded path.
  const suspects = padded.length > 0 || builds.some(({ conda }) => conda) ? padded : builds;
  const isRelocated = isInstalled(decision) && isPlaceholder(workspace.prefix) && suspects.length > 0;
  if (!isRelocated || !atShortPrefix || !decision.recipe.test) return { tested: await smokeTest(build) };
  // Only a sealed build is sure to be possible for the real prefix, and a cross build fails for many other causes.
  const mayDefer = padded.length > 0 && !!seal && targetOf(build) === workspace.plan.builtOn;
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
    return { tested, failsRelocated: suspects.map(({ name }) => name) };
  }
}
