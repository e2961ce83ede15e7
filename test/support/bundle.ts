// Small recipes and bundles. In these bundles the executable is a shell script that prints how it was started.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { composeBundle } from '../../src/bundle/write/compose.ts';
import { hashedFile } from '../../src/bundle/write/entries.ts';
import { packExecutable } from '../../src/bundle/write/pack-executable.ts';
import { writeBundle } from '../../src/bundle/write/write.ts';
import { hostTarget } from '../../src/executable/targets.ts';
import { inputsOf } from '../../src/plan/package.ts';
import { resolvePlan } from '../../src/plan/resolve.ts';
import { loadCatalogue } from '../../src/recipes/catalogue.ts';
import { sha256 } from '../../src/system/hash.ts';
import { scratch, sh } from './index.ts';

/** Bytes that don't compress, the same each time. */
export function noise(length, seed = 'noise') {
  const hex = Array.from({ length: Math.ceil(length / 32) }, (_, index) => sha256(`${seed}${index}`)).join('');
  return Buffer.from(hex, 'hex').subarray(0, length);
}

/** Adds to `folder` a recipe, and its source, for a program that prints its name and version. */
export function addRecipe(folder, name, { version = '1.0', depends = {}, steps = [], extra = '', ballast = 0 } = {}) {
  const tree = scratch({
    [`${name}/${name}`]: `#!/bin/sh\necho ${name} ${version}\n`,
    [`${name}/ballast`]: noise(ballast, name + version),
  });
  const archive = join(folder, `${name}-${version}.tar.gz`);
  sh(`touch -t 202001010000 ${name} ${name}/* && tar cf - ${name}/* | gzip -n > '${archive}'`, tree);
  const install = ['mkdir -p "$DESTDIR$PREFIX/bin"', `install -m 755 ${name} "$DESTDIR$PREFIX/bin"`];
  const recipe = `name = "${name}"
version = "${version}"
license = "MIT"
tools = ["install"]
${extra}
[[source]]
url = "${name}-${version}.tar.gz"
sha256 = "${sha256(readFileSync(archive))}"

[depends]
${Object.entries(depends)
  .map(([other, range]) => `${other} = "${range}"`)
  .join('\n')}

[build]
system = "script"
steps = ${JSON.stringify([...steps, ...install])}
`;
  writeFileSync(join(folder, `${name}-${version}.toml`), recipe);
  return folder;
}

/** What a bundle of `app`, which depends on `lib`, holds. */
export async function sampleContents({ targets = [hostTarget()], appVersion = '1.0', stored, ...more } = {}) {
  const folder = addRecipe(scratch(), 'lib', { ballast: 30_000 });
  addRecipe(folder, 'app', { version: appVersion, depends: { lib: '>=1' }, ballast: 30_000 });
  const plans = targets.map((target) => resolvePlan({ catalogue: loadCatalogue([folder]), requests: ['app'] }, target));
  const files = new Map();
  for (const planned of plans.flatMap((plan) => plan.packages)) {
    const { recipe } = planned;
    const fileName = `${recipe.name}-${recipe.version}.tar.gz`;
    const origin = `https://example.org/a b/${fileName}`;
    const file = await hashedFile(join(folder, fileName));
    files.set(file.sha256, file);
    planned.inputs = inputsOf({ ...file, kind: 'https', fileName, origin }, recipe);
  }
  const executables = [];
  for (const target of targets) {
    const program = `#!/bin/sh\n# ${noise(stored ? 70_000 : 15_000).toString('hex')}\nprintf '%s\\n' ${target} "$0" "$@"\n`;
    writeFileSync(join(folder, target), program);
    writeFileSync(join(folder, `${target}.gz`), gzipSync(program));
    const [unpacked, compressed] = await Promise.all(['', '.gz'].map((end) => hashedFile(join(folder, target + end))));
    const packed = stored ? await packExecutable(unpacked, target, folder, true) : compressed;
    executables.push({ target, unpacked, packed });
  }
  const libraries = [{ name: '@scope/library', version: '1.2.3', license: 'ISC', notice: 'Permission is granted.' }];
  return { plans, fileOf: (hash) => files.get(hash), executables, libraries, traces: [], ...more };
}

/** Writes the sample bundle as `name` in a new folder. `edit` may change the list of entries first. */
export async function sampleBundle(name = 'bundle.tar', { split, edit = (entries) => entries, ...options } = {}) {
  const folder = scratch();
  const composed = composeBundle(await sampleContents(options));
  const path = join(folder, name);
  const { files } = await writeBundle(edit(composed.entries), { output: path, split });
  return { ...composed, folder, path, files };
}

export function flipByte(file, position) {
  const bytes = readFileSync(file);
  bytes[position] ^= 1;
  writeFileSync(file, bytes);
}
