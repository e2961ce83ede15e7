// The default build beside a plain script, and a second run that has nothing to do.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { PackageOutcome } from '../src/building/model.ts';
import { buildCommands } from '../src/building/systems/table.ts';
import { hostTarget } from '../src/executable/targets.ts';
import { parseRecipe } from '../src/recipes/parse.ts';
import { BIN, type Context, medianSeconds, ROOT, type Row, sh, usageOf } from './harness.ts';

/** The targets are stated for two cores. */
const JOBS = Math.min(2, availableParallelism());

export async function measure({ folder }: Context): Promise<Row[]> {
  sh(`${BIN}/configure --download-only --sources debian,file && tar xf bundle.tar configure sources`, folder);
  const ours = usageOf(`./configure --from bundle.tar --prefix prefix --jobs ${JOBS} --json > outcome.json`, folder);
  const [second, hashing] = medianSeconds(
    ['prefix/bin/configure --from bundle.tar --prefix prefix', 'openssl dgst -sha256 bundle.tar'],
    folder,
  );
  const rows: Row[] = [
    {
      subject: 'Default build: cores busy',
      unit: '%',
      ours: (100 * ours.cpuSeconds) / (JOBS * ours.seconds),
      target: { atLeast: 85 },
    },
    {
      subject: 'Second --from of the default bundle',
      unit: 's',
      ours: second,
      floor: { name: 'openssl dgst', value: hashing },
      target: { atMost: 0.5 },
    },
  ];
  const time: Row = { subject: 'Default build: time', unit: 's', ours: ours.seconds };
  writeFileSync(join(folder, 'plain.sh'), plainScript(folder));
  const plain = usageOf('sh -e plain.sh > plain.log 2>&1', folder);
  const peer = { name: 'plain script', value: plain.seconds };
  const floor = { name: 'its CPU time, spread evenly', value: plain.cpuSeconds / JOBS };
  return [{ ...time, peer, floor, target: { atMost: 0.7 } }, ...rows];
}

/** tar xf, ./configure, make -j2 and make install for each package that Brig built, in turn, with the same options. */
function plainScript(folder: string): string {
  const packages: PackageOutcome[] = JSON.parse(readFileSync(join(folder, 'outcome.json'), 'utf8')).packages;
  const archives = readdirSync(join(folder, 'sources'));
  const builds = packages.flatMap(({ name, version, action, tool }) => {
    const archive = archives.find((file) => file.startsWith(`${name}-${version}.`));
    if (action !== 'build' || !archive) return [];
    const path = join(ROOT, 'recipes', `${name}.toml`);
    const definition = parseRecipe({ path, text: readFileSync(path, 'utf8'), readPatch: readFileSync });
    const recipe = definition.as({ target: hostTarget(), asTool: !!tool });
    const tree = join(folder, 'plain-trees', name);
    mkdirSync(tree, { recursive: true });
    const commands = [...buildCommands(recipe, tree), ...recipe.build.after];
    const unpack = [`cd ${tree}`, `tar xf ${folder}/sources/${archive} --strip-components=1`];
    return [...unpack, ...commands.map((command) => (command === 'make' ? `make -j${JOBS}` : command))];
  });
  return [
    `export PREFIX=${folder}/plain DESTDIR= LC_ALL=C`,
    'export PATH=$PREFIX/bin:$PATH CPPFLAGS=-I$PREFIX/include LDFLAGS="-L$PREFIX/lib -Wl,-rpath,$PREFIX/lib"',
    ...builds,
  ].join('\n');
}
