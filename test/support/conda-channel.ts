// A conda channel in a folder, which the real micromamba reads in the place of conda-forge.
import { createHash } from 'node:crypto';
import { chmodSync, linkSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { scratch, sh } from './index.ts';

export const PLACEHOLDER = `/opt/build/_h_env${'_placehold'.repeat(24)}`.slice(0, 255);

/** The variables with which Brig finds this machine's micromamba. */
export const WITH_CONDA = { MAMBA_EXE: 'micromamba' };

const hashOf = (bytes) => createHash('sha256').update(bytes).digest('hex');

/**
 * `files` has, by path, a file's content, or `{ link }`, `{ hardLink }`, or `{ content, mode, entry }`, where `entry`
 * changes what paths.json says. A file in bin can be run, and one that holds PLACEHOLDER is marked for relocation.
 */
function writeFiles(tree, files) {
  return Object.entries(files).map(([_path, given]) => {
    const file = typeof given === 'string' || Buffer.isBuffer(given) ? { content: given } : given;
    const at = join(tree, _path);
    mkdirSync(dirname(at), { recursive: true });
    if (file.link) symlinkSync(file.link, at);
    if (file.link) return { _path, path_type: 'softlink', size_in_bytes: 0 };
    if (file.hardLink) linkSync(join(tree, file.hardLink), at);
    else writeFileSync(at, file.content);
    chmodSync(at, file.mode ?? (/^(s?bin|python-scripts)\//.test(_path) ? 0o755 : 0o644));
    const bytes = readFileSync(at);
    const relocated = { prefix_placeholder: PLACEHOLDER, file_mode: bytes.includes(0) ? 'binary' : 'text' };
    const listed = { _path, path_type: 'hardlink', sha256: hashOf(bytes), size_in_bytes: bytes.length };
    return { ...listed, ...(bytes.includes(PLACEHOLDER) && relocated), ...file.entry };
  });
}

/** The variables that make micromamba look for conda-forge under `address`. */
export function mirrorAt(address) {
  const folder = scratch({ 'rc.yml': `channel_alias: ${address}\nremote_max_retries: 0\n` });
  return { ...WITH_CONDA, MAMBARC: join(folder, 'rc.yml'), MAMBA_ROOT_PREFIX: join(folder, 'root') };
}

/** `env` points micromamba at the channel, and at nothing else. */
export function condaChannel(packages = []) {
  const root = scratch();
  const records = [];
  const publish = () => {
    for (const subdir of ['noarch', 'linux-64', 'linux-aarch64', 'osx-64', 'osx-arm64']) {
      const listed = (ending) =>
        Object.fromEntries(
          records.filter((each) => each.subdir === subdir && each.fn.endsWith(ending)).map((each) => [each.fn, each]),
        );
      const index = { info: { subdir }, packages: listed('.bz2'), 'packages.conda': listed('.conda') };
      mkdirSync(join(root, 'conda-forge', subdir), { recursive: true });
      writeFileSync(join(root, 'conda-forge', subdir, 'repodata.json'), JSON.stringify(index));
    }
  };
  const add = ({ files = {}, unlisted = {}, entryPoints = [], format = 'conda', year = 2026, ...given }) => {
    const subdir = given.noarch ? 'noarch' : 'linux-64';
    const defaults = {
      version: '1.0',
      build: 'h0_0',
      build_number: 0,
      subdir,
      license: 'MIT',
      depends: [],
      constrains: [],
    };
    const index = { ...defaults, timestamp: Date.UTC(year, 0), ...given };
    const [tree, stem] = [scratch(), `${index.name}-${index.version}-${index.build}`];
    const info = {
      'info/paths.json': JSON.stringify({ paths: writeFiles(tree, files), paths_version: 1 }),
      'info/index.json': JSON.stringify(index),
      ...(given.noarch && {
        'info/link.json': JSON.stringify({ noarch: { type: given.noarch, entry_points: entryPoints } }),
      }),
    };
    writeFiles(tree, { ...unlisted, ...info });
    const archive = join(root, 'conda-forge', index.subdir, `${stem}.${format}`);
    mkdirSync(dirname(archive), { recursive: true });
    const pack = (flags, test) => `find * ${test} ! -type d | sort | tar -c ${flags} -T -`;
    sh(
      format === 'conda'
        ? `${pack('--zstd -f .pkg', '! -path "info/*"')}; ${pack('--zstd -f .info', '-path "info/*"')}
           mv .pkg pkg-${stem}.tar.zst; mv .info info-${stem}.tar.zst
           echo '{"conda_pkg_format_version": 2}' > metadata.json; zip -q0 ${archive} metadata.json *.tar.zst`
        : pack(`-jf ${archive}`, ''),
      tree,
    );
    const bytes = readFileSync(archive);
    const record = { ...index, fn: `${stem}.${format}`, sha256: hashOf(bytes), size: bytes.length };
    records.push(record);
    publish();
    return { record, archive };
  };
  publish();
  return {
    root,
    add,
    packages: packages.map(add),
    /** Takes a file out of the index, as conda-forge does with a broken one. It can still be downloaded. */
    withdraw(fn) {
      records.splice(
        records.findIndex((each) => each.fn === fn),
        1,
      );
      publish();
    },
    env: mirrorAt(`file://${root}`),
  };
}
