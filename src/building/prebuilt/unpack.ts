// Unpacks a prebuilt package, and makes it work at this prefix.
import { extractArchive } from '../../archive/extract.ts';
import { linkEnvironments } from '../../prefix/python-environments.ts';
import { relocateTree } from '../../prefix/relocate.ts';
import { type PackageBuild, scratchOf } from '../workspace.ts';

/** `staged` holds the package's files, laid out as in the prefix. `compiler` and `placeholder` go in the receipt. */
export async function unpackPrebuilt(
  build: PackageBuild,
): Promise<{ staged: string; compiler: string | undefined; placeholder: string | undefined }> {
  const { decision, workspace, shared } = build;
  const { name } = decision.recipe;
  const staged = scratchOf(build, 'stage').folder;
  const options = { stripTop: true, limits: shared.limits, subject: `the prebuilt ${name}` };
  await extractArchive(workspace.inputs.get(decision)?.archive ?? '', staged, options);
  const { placeholder, compiler } = decision.prebuilt ?? {};
  if (placeholder) await relocateTree(staged, placeholder, workspace.prefix);
  await linkEnvironments(staged, workspace.prefix);
  return { staged, compiler: compiler ?? undefined, placeholder: placeholder ?? undefined };
}
