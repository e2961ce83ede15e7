import { join, posix } from 'node:path';
import type { Recipe } from '../../recipes/model.ts';
import { goVersionOf } from '../../sources/go-module.ts';
import { statOf } from '../../system/files.ts';
import { shellQuote } from '../../system/process.ts';
import { type BuildSystem, withArguments } from './model.ts';

/** An argument such as `.`, `./cmd/tool` or `example.org/tool/cmd/...`. */
const PACKAGE = /^(\.\.?(\/|$)|[a-z0-9-]+(\.[a-z0-9-]+)+\/[^=\s]*$)/;
const IN_MODULE = /^\.(\/|$)/;

export const go: BuildSystem = {
  markers: ['go.mod', 'go.work'],
  commands: (recipe, folder) => {
    const { args, folder: below } = recipe.build;
    const levels = below === '.' ? 0 : below.split('/').length;
    const hasWorkspace = Array.from({ length: levels + 1 }).some((_, up) =>
      statOf(join(folder, '../'.repeat(up), 'go.work')),
    );
    const settings = [
      // By default, go would use a C compiler only on the machines that have one.
      `CGO_ENABLED="\${CGO_ENABLED:-${recipe.build.cgo ? 1 : 0}}"`,
      // A ready-made go would look for a compiler of conda's name.
      ...(recipe.build.cgo ? [`CC="\${CC:-cc}" CXX="\${CXX:-c++}"`] : []),
      // Without this, go would use a go.work from a folder above the prefix.
      ...(hasWorkspace ? [] : ['GOWORK=off']),
    ];
    const command = `${settings.join(' ')} go build -p "$JOBS" -o "$DESTDIR$PREFIX/bin/"`;
    const all = args.some((arg) => PACKAGE.test(arg)) ? args : [...args, './...'];
    const [source] = recipe.sources;
    if (!source || !('go' in source) || below !== '.' || hasWorkspace) return [withArguments(command, all)];
    // Built as another module's dependency, a program knows its own version, as it does after `go install`.
    const requirement = shellQuote(`${source.go}@${goVersionOf(source, recipe)}`);
    const edit = `GOWORK=off go mod edit -module=brig.invalid -require=${requirement} -replace=${shellQuote(source.go)}=../src`;
    const named = all.map((arg) => (IN_MODULE.test(arg) ? posix.join(source.go, arg) : arg));
    return [
      `mkdir ../importer && cp go.* ../importer && cd ../importer && ${edit}`,
      withArguments(`cd ../importer && ${command} -mod=mod`, named),
    ];
  },
};

/** Without cgo, a package that uses it may build as a stub that does nothing. `cgo` is as vendoring found it. */
export function cgoWarnings(recipe: Recipe, cgo: Record<string, string[]> = {}): string[] {
  const { name, version, build, file } = recipe;
  if (build.system !== 'go' || build.cgo || 'CGO_ENABLED' in build.env) return [];
  const named = build.args.filter((arg) => PACKAGE.test(arg));
  const isBuilt = (folder: string): boolean =>
    named.length === 0 ||
    named.some((arg) => !IN_MODULE.test(arg) || arg.endsWith('...') || posix.relative(arg, folder) === '');
  const users = [...new Set(Object.entries(cgo).flatMap(([folder, packages]) => (isBuilt(folder) ? packages : [])))];
  if (users.length === 0) return [];
  return [
    `${name} ${version}: cgo is off, so it is built without the C code of ${users.join(', ')}. Add "cc" to tools in ${file.path}; or, if that code is optional, env = { CGO_ENABLED = "0" } under [build].`,
  ];
}
