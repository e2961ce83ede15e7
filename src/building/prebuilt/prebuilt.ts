// Builds packages on the networked machine, so that offline machines need not build them.
import type { PrebuiltPackage, PrebuiltSet } from '../../plan/model.ts';
import { keptFiles } from '../../prefix/kept-builds.ts';
import type { BrigError } from '../../system/errors.ts';
import { isInstalled } from '../decide.ts';
import type { AuditedBuild } from '../model.ts';
import type { SealedBuilder, SealedPlan, SealedResult } from '../sealed/sealed.ts';
import { reportProcessor } from '../toolchain/processor-marks.ts';
import { packBuild } from './pack.ts';
import { buildForPrefixes, type StatedPrefix } from './prefixes.ts';

export interface Prebuilt extends PrebuiltSet {
  /** The packages that could not be cross-built, by name. */
  failures: Map<string, BrigError>;
  /** The packages whose compiled code will hold the prefix padded with slashes, and those files. */
  padded: { name: string; files: string[] }[];
  results: SealedResult[];
}

/** One set for each plan. */
export async function buildPrebuilt(
  builder: SealedBuilder,
  plans: readonly SealedPlan[],
  stated: StatedPrefix,
): Promise<Prebuilt[]> {
  const results = await buildForPrefixes(builder, plans, stated, 'carry');
  const resultsOf = ({ plan }: SealedPlan): SealedResult[] =>
    results.filter((each) => each.plan.target === plan.target);
  return Promise.all(plans.map((each) => collect(each, resultsOf(each), stated.prefix)));
}

async function collect(request: SealedPlan, results: SealedResult[], prefix: string): Promise<Prebuilt> {
  const packages: Prebuilt['packages'] = [];
  const padded: Prebuilt['padded'] = [];
  const failures = new Map<string, BrigError>();
  for (const result of results) {
    for (const [{ recipe }, error] of result.failures) failures.set(recipe.name, error);
    for (const [decision, build] of result.builds) {
      if (!isInstalled(decision) || decision.recipe.data || packages.some(({ built }) => built.name === build.name))
        continue;
      reportProcessor(build.name, request.plan.target, build.needs?.processor);
      const archive = await packBuild(build, keptFiles(result.keptBuilds, build));
      if (build.needs?.padded?.length) padded.push({ name: build.name, files: build.needs.padded });
      packages.push({ built: describe(build, result.prefix === prefix ? null : result.prefix), archive });
    }
  }
  return { target: request.plan.target, prefix, packages, failures, padded, results };
}

function describe(
  { name, version, key, files, needs, compiler, tested }: AuditedBuild,
  placeholder: string | null,
): PrebuiltPackage {
  return {
    name,
    version,
    key,
    size: files.reduce((sum, file) => sum + (file.type === 'file' ? file.size : 0), 0),
    glibc: needs?.glibc ?? null,
    libraries: needs?.libraries ?? [],
    interpreters: needs?.interpreters ?? [],
    ...(needs?.processor?.needed.length && { processor: needs.processor.needed }),
    placeholder,
    compiler: compiler ?? null,
    tested: tested ?? true,
  };
}
