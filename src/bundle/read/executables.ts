// Finds and unpacks the compressed executables in a bundle.
import { decompress } from '../../archive/codecs.ts';
import type { Target } from '../../executable/targets.ts';
import { BrigError } from '../../system/errors.ts';
import { Damage } from '../format/damage.ts';
import type { BundledExecutable } from '../format/manifest.ts';
import { type Blocks, checked, copied } from '../io/extents.ts';
import { saveBlocks } from '../io/save.ts';
import type { Bundle } from './read.ts';

export function executableOf({ name, manifest }: Bundle, target: Target): BundledExecutable {
  const executable = manifest.executables.find((candidate) => candidate.target === target);
  if (executable) return executable;
  throw new BrigError(
    'WRONG_TARGET',
    `${name}: has no executable for ${target}; it has: ${manifest.targets.join(', ')}`,
    `Write the bundle again with --target ${target}.`,
  );
}

export async function unpackExecutable(packed: Blocks, executable: BundledExecutable, path: string): Promise<void> {
  const changed = (): Damage => new Damage(`${executable.path}: changed (it unpacks to another executable)`);
  async function* unpacked(): AsyncGenerator<Buffer> {
    let size = 0;
    for await (const chunk of decompress(copied(packed), executable.path)) {
      size += chunk.length;
      if (size > executable.unpacked_size) throw changed();
      yield chunk;
    }
  }
  const content = checked(unpacked(), executable.unpacked_sha256, changed);
  await saveBlocks(path, content, { mode: 0o777 });
}

/** Writes the bundle's executable for `target` to `path`, unpacked, checked and ready to run. */
export async function extractExecutable(bundle: Bundle, target: Target, path: string): Promise<void> {
  const executable = executableOf(bundle, target);
  if (!bundle.files.some((file) => file.path === executable.path)) {
    const cause = `${bundle.name}: the executable for ${target} is in its base, ${bundle.manifest.base?.name}`;
    throw new BrigError('BASE_MISSING', cause, 'Name that bundle instead.');
  }
  await bundle.read([executable.path], (_, content) => unpackExecutable(content, executable, path));
}
