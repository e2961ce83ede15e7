// The modules of a go.mod. They come through the user's own go, which checks each against go.sum.
import { readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compareDotted } from '../../system/dotted.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { type Outcome, run } from '../../system/process.ts';
import { which } from '../../system/which.ts';
import { admit } from '../cache.ts';
import { complaintOf } from '../failures.ts';
import type { FetchedResource } from '../model.ts';
import { findUpwards, lacksTool, listFiles, packFiles, vendored } from './files.ts';
import { goPlatform, NOTHING, type Vendored, type VendorRequest, type WheelMachine } from './model.ts';

const OUT_OF_DATE = /missing go\.sum entry|updates to go\.(mod|sum) needed/;

/** From this release on, the `go` line is a requirement. Earlier releases only warn. */
const STRICT_SINCE = '1.21';

export async function vendorModules(request: VendorRequest): Promise<Vendored> {
  const needs = ['go.work', 'go.mod'].flatMap((reason) => {
    const file = findUpwards([reason], request);
    const version = file && /^go\s+([\d.]*\d)/m.exec(readFileSync(file, 'utf8'))?.[1];
    return version && compareDotted(version, STRICT_SINCE) >= 0 ? { tool: 'go', version, reason: `its ${reason}` } : [];
  });
  return { ...(await fetchModules(request)), needs };
}

async function fetchModules(request: VendorRequest): Promise<Vendored> {
  if (findUpwards(['vendor/modules.txt'], request)) {
    const env = { ...request.env, GOFLAGS: '-mod=vendor -buildvcs=false', GOTOOLCHAIN: 'local', GOPROXY: 'off' };
    const go = which('go');
    return { ...NOTHING, cgo: go ? cgoIn(await listPackages(go, env, request), request) : {} };
  }
  const modules = join(request.scratch, 'modules');
  const cgo = cgoIn(await download(modules, request), request);
  // This folder has the layout of a module proxy, and the build uses a copy as its proxy.
  const proxy = join(modules, 'cache/download');
  const files = listFiles(proxy).filter((path) => path.includes('/@v/'));
  const resources: FetchedResource[] = [];
  for (const path of files.filter((each) => each.endsWith('.zip'))) {
    const [name = '', version = ''] = unescapePath(path.slice(0, -'.zip'.length)).split('/@v/');
    const origin = `go:${name}@${version}`;
    const file = await admit(request.cache, join(proxy, path), { origin });
    const details = { name, version, purl: `pkg:golang/${name}@${encodeURIComponent(version)}` };
    resources.push(
      vendored('go', path, file, { origin, details, fileName: `${name.replaceAll('/', '-')}-${version}.zip` }),
    );
  }
  // To choose versions, go also reads the go.mod of modules that it does not build.
  const definitions = files.filter((path) => path.endsWith('.mod'));
  if (definitions.length === 0) return { ...NOTHING, cgo };
  const packed = await packFiles(proxy, definitions, request);
  const graph = vendored('go', 'go-mod-files.tar.gz', packed, { origin: 'generated:go-mod-files.tar.gz' });
  return { resources: [graph, ...resources], isLocked: true, warnings: [], cgo };
}

/** A proxy writes each capital letter as `!` and the small letter. */
function unescapePath(path: string): string {
  return path.replace(/!([a-z])/g, (_, letter: string) => letter.toUpperCase());
}

export function findGo(request: Pick<VendorRequest, 'subject' | 'cache'>): string {
  const go = which('go') ?? which('/usr/local/go/bin/go');
  if (!go) throw lacksTool('go', request);
  return go;
}

/** Downloads into an empty module cache, which then holds exactly what this source needs. Returns the list of packages. */
async function download(modules: string, request: VendorRequest): Promise<Outcome> {
  const go = findGo(request);
  const own = { ...request.env, GOTOOLCHAIN: 'local', GOWORK: findUpwards(['go.work'], request) ?? 'off' };
  const settings = await run(go, ['env', 'GOMODCACHE', 'GOPROXY'], {
    cwd: request.scratch,
    env: { ...own, GOWORK: 'off' },
  });
  const [usersCache = '', usersProxy] = settings.stdout.split('\n');
  const env = {
    ...own,
    GOMODCACHE: modules,
    GOCACHE: join(request.scratch, 'go-cache'),
    GOFLAGS: '-modcacherw -mod=readonly -buildvcs=false',
    GOPROXY: [usersCache && pathToFileURL(join(usersCache, 'cache/download')).href, usersProxy].filter(Boolean).join(),
  };
  // `go mod download` may add to these files, and the build gets them as they are now.
  const pins = ['go.mod', 'go.sum'].map((name) => join(request.folder, name));
  const before = pins.map((path) => statOf(path) && readFileSync(path));
  const downloaded = await run(go, ['mod', 'download'], { cwd: request.folder, env });
  if (!downloaded.ok) throw failure(downloaded, request);
  for (const [index, path] of pins.entries()) {
    rmSync(path, { force: true });
    if (before[index]) writeFileSync(path, before[index]);
  }
  const listed = await listPackages(go, env, request);
  // Any other error may be about a file that the build generates.
  if (OUT_OF_DATE.test(listed.stderr)) throw failure(listed, request);
  return listed;
}

/** One line for each package that is built, apart from Go's own, as `cgoIn` reads them. */
function listPackages(go: string, env: NodeJS.ProcessEnv, { folder, machine }: VendorRequest): Promise<Outcome> {
  const format =
    '{{if not .Standard}}{{.ImportPath}}\t{{len .CgoFiles}}\t{{if eq .Name "main"}}{{.Dir}}\t{{join .Deps " "}}{{end}}{{end}}';
  const variables = { ...env, ...goPlatform(machine.target), CGO_ENABLED: '1' };
  return run(go, ['list', '-deps', '-f', format, './...'], { cwd: folder, env: variables });
}

/** The C and C++ compilers that `packages` need, through cgo, on any of the machines. */
export async function compilersFor(
  packages: readonly string[],
  machines: readonly WheelMachine[],
  request: Pick<VendorRequest, 'subject' | 'cache' | 'tree' | 'folder' | 'env'>,
): Promise<string[]> {
  const format = '{{if not .Standard}}{{if .CgoFiles}}cc {{end}}{{if .CXXFiles}}c++{{end}}{{end}}';
  const settings = { GOFLAGS: '-mod=readonly -buildvcs=false', GOTOOLCHAIN: 'local', GOWORK: 'off', CGO_ENABLED: '1' };
  const found: string[] = [];
  for (const target of new Set(machines.map((machine) => machine.target))) {
    const env = { ...request.env, ...settings, ...goPlatform(target) };
    const listed = await run(findGo(request), ['list', '-deps', '-f', format, ...packages], {
      cwd: request.folder,
      env,
    });
    if (!listed.ok) throw failure(listed, request);
    found.push(...listed.stdout.split(/\s+/));
  }
  return ['cc', 'c++'].filter((compiler) => found.includes(compiler));
}

function cgoIn({ stdout }: Outcome, { folder }: VendorRequest): Record<string, string[]> {
  const rows = stdout.split('\n').map((line) => line.split('\t'));
  const users = rows.filter(([, count]) => Number(count) > 0).map(([name = '']) => name);
  return Object.fromEntries(
    rows.flatMap(([name, , directory, dependencies = '']) => {
      const used = users.filter((each) => each === name || dependencies.split(' ').includes(each));
      return directory && used.length > 0
        ? [[`./${relative(realpathSync(folder), realpathSync(directory))}`, used]]
        : [];
    }),
  );
}

function failure(outcome: Outcome, { subject, tree }: Pick<VendorRequest, 'subject' | 'tree'>): BrigError {
  const stderr = outcome.stderr.replaceAll(`${tree}/`, '').replace(/^go: downloading.*/gm, '');
  const message = `${subject}: ${complaintOf({ ...outcome, stderr }, /^go: |go\.(sum|mod)|^verifying /)}`;
  if (/checksum mismatch/.test(stderr))
    return new BrigError('INTEGRITY', message, 'A module differs from go.sum. Find out why.');
  if (OUT_OF_DATE.test(stderr)) {
    return new BrigError('USAGE', message, 'Run `go mod tidy` in the source, and add the change as a patch.');
  }
  if (/requires go >=/.test(stderr)) return new BrigError('MISSING', message, 'Install a newer Go, on both machines.');
  const hint = '`go mod download` must work in the source. Check GOPROXY, GOPRIVATE and the proxy settings.';
  return new BrigError(/errors parsing|no modules specified/.test(stderr) ? 'USAGE' : 'NETWORK', message, hint);
}
