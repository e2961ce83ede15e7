// Small projects with their recipes, and the compiled configure to bundle and install them.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { sha256 } from '../../src/system/hash.ts';
import { BIN, brig, exec, scratch, sh } from './index.ts';

/** The keys of a source that is this file. */
export function pinned(url) {
  return { url, sha256: sha256(readFileSync(url)) };
}

/** The keys of a source that is an archive of `files`. `prepare` is a script that runs among them first. */
export function archiveOf(files, prepare = 'true') {
  const folder = scratch(Object.fromEntries(Object.entries(files).map(([path, text]) => [`top/${path}`, text])));
  sh(`(cd top; ${prepare}); tar czf source.tar.gz top`, folder);
  return pinned(join(folder, 'source.tar.gz'));
}

/** The path of an inventory of this machine, with other versions of some tools. Null takes one away. */
export async function hostWith(versions) {
  const inventory = JSON.parse((await succeed(brig(['gather']))).stdout);
  for (const tool of inventory.toolchain.tools) {
    if (tool.name in versions) tool.version = versions[tool.name];
    if (versions[tool.name] === null) tool.present = false;
  }
  return join(scratch({ 'host.json': JSON.stringify(inventory) }), 'host.json');
}

/** `env` is the networked machine's. */
export function newProjects({ env = {}, cache = scratch() } = {}) {
  const folder = scratch({ 'recipes/README': '' });
  const configure = (...words) =>
    brig(['configure', '--recipes', 'recipes', '--sources', 'file,git,pypi', '--cache', cache, ...words], {
      cwd: folder,
      env,
    });
  const projects = {
    folder,
    configure,
    add(name, source, table = {}) {
      writeFileSync(
        join(folder, `recipes/${name}.toml`),
        stringify({ name, version: '1.0', source: [source], ...table }),
      );
      return projects;
    },
    install: (...words) => configure('--prefix', 'lab', ...words),
    bundle: (...words) => configure('--download-only', ...words),
    /** With no network, and with a home folder that has none of the tools' caches or settings. */
    installBundle: (file = 'bundle.tar', ...names) =>
      exec('unshare', ['-rn', join(BIN, 'brig'), 'configure', ...names, '--from', file, '--prefix', 'lab'], {
        cwd: folder,
        env: { HOME: scratch(), CARGO_HOME: scratch() },
      }),
    run: (script) => sh(script, folder).trim(),
    /** The components of a bundle's bill of materials, with the nested ones. */
    components(file = 'bundle.tar') {
      const { components } = JSON.parse(projects.run(`tar xOf ${file} sbom.cdx.json`));
      return components.flatMap((component) => [component, ...(component.components ?? [])]);
    },
  };
  return projects;
}

/** Fails the test with the command's own message. */
export async function succeed(running) {
  const outcome = await running;
  if (outcome.code !== 0) throw new Error(`exited with ${outcome.code}: ${outcome.stderr}`);
  return outcome;
}
