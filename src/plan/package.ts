// What a package is and where it came from. The manifest, receipts and the bill of materials all hold this record.

import { basename } from 'node:path';
import type { PackageKind, Recipe } from '../recipes/model.ts';
import { VENDORED } from '../sources/ecosystems/model.ts';
import type { FetchedResource, FetchedSource } from '../sources/model.ts';
import { sha256 } from '../system/hash.ts';
import { purlOf } from './purl.ts';

export interface Package {
  kind: PackageKind;
  /** `recipe`, or the provider that the package was requested from. */
  provider: string;
  name: string;
  version: string;
  license: string | null;
  purl: string | null;
  cpe: string | null;
  depends: string[];
  build_depends: string[];
  /** Empty if the package has no files, or they were not fetched. */
  inputs: Input[];
}

/** A file that a package is made from. */
export interface Input {
  /** `SOURCE`, a resource's path in the source tree, or the id of a vendored file. */
  id: string;
  name: string;
  sha256: string;
  size: number;
  /** The kind of source, or the ecosystem, that the file came from. */
  kind: string;
  /**
   * Where the file came from, without credentials or any folder of the networked machine that the recipe does not name.
   */
  origin: string;
  commit: string | null;
  /** What the bill of materials says about a file that is software of its own. */
  details?: FetchedResource['details'] | undefined;
}

/** The id of a package's main source. No resource can have this id, since it names the top of the source tree. */
export const SOURCE = '.';

export function recordOf({ recipe, inputs = [] }: { recipe: Recipe; inputs?: Input[] | undefined }): Package {
  const { kind, provider, name, version, license = null, cpe = null } = recipe;
  const purl = purlOf(recipe);
  const [depends, build_depends] = [Object.keys(recipe.depends), Object.keys(recipe.buildDepends)];
  return { kind, provider, name, version, license, purl, cpe, depends, build_depends, inputs };
}

/** The version, with Debian's revision or conda's build where the package has one. */
export function releaseOf({ version, purl }: Pick<Package, 'version' | 'purl'>): string {
  const revision = /^pkg:deb\/[^@]*@([^?]*)/.exec(purl ?? '')?.[1];
  const build = /^pkg:conda\/.*[?&]build=([^&]*)/.exec(purl ?? '')?.[1];
  return revision ? decodeURIComponent(revision) : build ? `${version} ${decodeURIComponent(build)}` : version;
}

export function inputsOfData({ data = [] }: Recipe): Input[] {
  return data.map(({ path, sha256, size, origin }) => ({
    id: path,
    name: basename(path),
    sha256,
    size,
    kind: 'file',
    origin,
    commit: null,
  }));
}

/** The source first, and then its resources. */
export function inputsOf(source: FetchedSource, recipe: Recipe): Input[] {
  const files: FetchedResource[] = [{ ...source, id: SOURCE }, ...(source.resources ?? [])];
  return files.map(({ id, fileName: name, sha256, size, kind, origin, commit = null, details }) => ({
    ...{ id, name, sha256, size, kind, origin: portableOrigin(origin, recipe), commit },
    ...(details && { details }),
  }));
}

/** A file that the recipe names by a relative path is known by its name, not by the recipe's folder. */
export function portableOrigin(origin: string, { file }: Recipe): string {
  const path = /^(?:file:\/\/)?(\/.*)/s.exec(origin)?.[1];
  return path === undefined || file.text.includes(path) ? origin : `file:${basename(path)}`;
}

/**
 * The revision that is known only after fetching: the commit of a git source, and then a hash of any git resources and
 * vendored files.
 */
export function revisionOf([source, ...resources]: readonly Input[]): string | undefined {
  const pins = resources.flatMap((each) => (each.id.startsWith(VENDORED) ? each.sha256 : (each.commit ?? [])));
  return [source?.commit, pins.length > 0 && sha256(pins.join())].filter(Boolean).join('+') || undefined;
}
