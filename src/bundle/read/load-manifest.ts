import { basename, resolve } from 'node:path';
import { fileBytes } from '../../archive/bytes.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { sha256 } from '../../system/hash.ts';
import { decodeText, readJson } from '../../system/text.ts';
import { Damage } from '../format/damage.ts';
import { MANIFEST } from '../format/layout.ts';
import { formatManifest, type Manifest, parseManifest } from '../format/manifest.ts';
import { MAX_METADATA_SIZE } from './bounds.ts';
import { type ReadOptions, withBundle } from './read.ts';

export interface NamedManifest {
  /** The file name, without its folder. */
  name: string;
  id: string;
  manifest: Manifest;
}

/** The manifest of a bundle, which is verified, or a brig.json on its own. */
export async function loadManifest(location: string, options: ReadOptions): Promise<NamedManifest> {
  if (!isJsonFile(location)) {
    return withBundle(location, options, async ({ name, id, manifest }) => ({ name: fileNameOf(name), id, manifest }));
  }
  if (options.key) {
    throw new BrigError(
      'USAGE',
      `${location}: a manifest alone has no signature`,
      'Name the bundle, or leave out --key.',
    );
  }
  // An editor may have changed the manifest's encoding or indentation. Format it again to get the original hash.
  const text = formatManifest(readJson(location, MAX_METADATA_SIZE));
  try {
    return { name: fileNameOf(location), id: sha256(text), manifest: parseManifest(text, location) };
  } catch (error) {
    if (!(error instanceof Damage)) throw error;
    const hint = `Name a bundle, or the manifest that \`tar xf BUNDLE ${MANIFEST}\` gives.`;
    throw new BrigError('USAGE', error.message, hint);
  }
}

export function fileNameOf(bundleName: string): string {
  return basename(resolve(bundleName.replace(/^(https?:[^?#]*).*/is, '$1')));
}

function isJsonFile(file: string): boolean {
  if (!statOf(file)?.isFile()) return false;
  return /^\s*\{/.test(decodeText(fileBytes(file, 0, 64)));
}
