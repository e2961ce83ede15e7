// A Debian mirror on loopback, made of packages that a test describes. APT_CONFIG makes it the machine's own.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { sha256 } from '../../src/system/hash.ts';
import { scratch, sh } from './index.ts';
import { serve } from './servers.ts';

const RULES = '#!/usr/bin/make -f\n%:\n\tdh $@\n';

function archiveOf(top, files) {
  const folder = scratch(Object.fromEntries(Object.entries(files).map(([path, text]) => [`${top}/${path}`, text])));
  sh(`tar --mtime=@0 --sort=name -cf - ${top} | gzip -n > archive`, folder);
  return readFileSync(join(folder, 'archive'));
}

/** `files` maps each path to its content, or to `{ link }`. */
function debOf(control, files) {
  const plain = Object.entries(files).filter(([, content]) => typeof content === 'string');
  const folder = scratch(
    Object.fromEntries([['DEBIAN/control', control], ...plain].map(([path, text]) => [`root/${path}`, text])),
  );
  const links = Object.entries(files).flatMap(([path, { link }]) =>
    typeof link === 'string' ? `mkdir -p root/$(dirname ${path}); ln -s ${link} root/${path};` : [],
  );
  sh(`${links.join('')} chmod 755 root/DEBIAN; SOURCE_DATE_EPOCH=1 dpkg-deb --nocheck -Zgzip -b root deb 2>&1`, folder);
  return readFileSync(join(folder, 'deb'));
}

function checksums(files) {
  return Object.entries(files)
    .map(([name, bytes]) => ` ${sha256(bytes)} ${Buffer.byteLength(bytes)} ${name}\n`)
    .join('');
}

/**
 * The files of a mirror, by URL path. Each package has `files` (upstream's) or their `archive`, and may have `debian` (the files of that
 * folder) or `diff` (source format 1.0), `buildDepends`, `version`, and `binaries`: by name, `{ depends, files }`.
 */
export function mirrorOf(packages, { suite = 'stable', origin = 'Debian' } = {}) {
  const architecture = sh('dpkg --print-architecture').trim();
  const [pool, sources, binaries] = [{}, [], []];
  for (const [name, each] of Object.entries(packages)) {
    const { files, debian, diff, buildDepends = '', version = '1.0', revision = 1 } = each;
    const own = {
      [`${name}_${version}.orig.tar.gz`]: each.archive ?? archiveOf(`${name}-${version}`, files),
      ...(diff
        ? { [`${name}_${version}-${revision}.diff.gz`]: gzipSync(diff) }
        : { [`${name}_${version}-${revision}.debian.tar.gz`]: archiveOf('debian', { rules: RULES, ...debian }) }),
    };
    Object.assign(pool, own);
    const names = each.names ?? Object.keys(each.binaries ?? { [name]: {} });
    sources.push(
      `Package: ${name}\nBinary: ${names.join(', ')}\nVersion: ${version}-${revision}\nBuild-Depends: ${buildDepends}\n` +
        `Directory: pool\nChecksums-Sha256:\n${checksums(own)}`,
    );
    for (const [binary, { depends = 'libc6', files = {} }] of Object.entries(each.binaries ?? {})) {
      const control = `Package: ${binary}\nSource: ${name}\nVersion: ${version}-${revision}\nArchitecture: ${architecture}\nDepends: ${depends}\nDescription: The ${binary} of a test\n`;
      const [file, deb] = [`${binary}_${version}-${revision}_${architecture}.deb`, debOf(control, files)];
      pool[file] = deb;
      binaries.push(`${control}Filename: pool/${file}\nSize: ${deb.length}\nSHA256: ${sha256(deb)}\n`);
    }
  }
  const lists = {
    'main/source/Sources': sources.join('\n'),
    ...(binaries.length > 0 && { [`main/binary-${architecture}/Packages`]: binaries.join('\n') }),
  };
  const release = `Origin: ${origin}\nSuite: ${suite}\nDate: Sat, 01 Jan 2022 00:00:00 UTC\nComponents: main\nArchitectures: ${architecture}\n`;
  return Object.fromEntries([
    [`/dists/${suite}/Release`, `${release}SHA256:\n${checksums(lists)}`],
    ...Object.entries(lists).map(([path, text]) => [`/dists/${suite}/${path}`, text]),
    ...Object.entries(pool).map(([name, bytes]) => [`/pool/${name}`, bytes]),
  ]);
}

/** Serves each `[suite, files]`, and returns the variables of a machine whose apt lists them in that order. */
export async function machineListing(...mirrors) {
  const lines = [];
  for (const [suite, files] of mirrors) {
    const { url } = await serve((request, response) => {
      const bytes = files[decodeURIComponent(request.url)];
      response.writeHead(bytes ? 200 : 404, { 'content-length': Buffer.byteLength(bytes ?? '') }).end(bytes);
    });
    lines.push(`deb [trusted=yes] ${url} ${suite} main\n`);
  }
  const etc = scratch({ 'sources.list': lines.join('') });
  sh(`mkdir apt.conf.d preferences.d; echo 'Dir::Etc "${etc}";' > config; chmod -R a+rX .`, etc);
  return { APT_CONFIG: join(etc, 'config') };
}
