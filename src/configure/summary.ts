// Each task's result in words: what it made, and what to try next.
import { basename, join } from 'node:path';
import type { Action } from '../building/model.ts';
import { formatRequirements } from '../bundle/requirements.ts';
import { formatTable } from '../system/output.ts';
import { shellQuote } from '../system/process.ts';
import { formatBytes, plural } from '../system/units.ts';
import { byLine } from './hosts/findings.ts';
import type { Bundled, Emitted, Installed, PlannedPackage, Result, Retrieved } from './results.ts';

const ACTIONS: Record<Action, [planned: string, done: string]> = {
  build: ['build', 'built'],
  prebuilt: ['unpack, prebuilt', 'unpacked, prebuilt'],
  unpack: ['unpack, ready-made', 'unpacked, ready-made'],
  copy: ['copy', 'copied'],
  restore: ['restore from an earlier build', 'restored from an earlier build'],
  keep: ['up to date', 'up to date'],
  host: ["use this machine's copy", "this machine's copy is used"],
  skip: ['not needed', 'not needed'],
};

export function summarise(result: Result): string {
  switch (result.task) {
    case 'install':
      return summariseInstall(result).join('\n');
    case 'retrieve':
      return summariseRetrieval(result).join('\n');
    case 'bundle':
      return summariseBundle(result).join('\n');
    case 'emit':
      return summariseEmission(result).join('\n');
  }
}

function indent(rows: readonly (readonly string[])[]): string[] {
  return rows.length > 0 ? formatTable(rows).replace(/^/gm, '  ').split('\n') : [];
}

function planLines(packages: readonly PlannedPackage[]): string[] {
  return indent(
    packages.map(({ name, version, depends, build_depends, tool }) => {
      const notes = [
        tool && 'a build tool',
        depends.length > 0 && `needs ${depends.join(', ')}`,
        build_depends.length > 0 && `is built with ${build_depends.join(', ')}`,
      ];
      return [name, version, notes.filter(Boolean).join('; ')];
    }),
  );
}

function summariseInstall({ dry_run, prefix, changed, packages, removed, traces, problems }: Installed): string[] {
  if (!changed && !dry_run) return [`Nothing to do: ${prefix} is up to date.`];
  const hidden = packages.filter((each) => each.hidden);
  const unpacked = hidden.filter(({ action }) => action === 'unpack').length;
  const ofHidden = unpacked > 0 ? `${unpacked} ${dry_run ? 'to unpack' : 'unpacked'}` : ACTIONS.keep[0];
  const lines = indent([
    ...packages
      .filter(({ tool, action, hidden }) => !hidden && (!tool || action !== 'skip'))
      .map(({ name, version, action, tool }) => [
        name,
        version,
        `${ACTIONS[action][dry_run ? 0 : 1]}${tool ? ' (a build tool)' : ''}`,
      ]),
    ...(hidden.length > 0
      ? [[plural(hidden.length, 'ready-made dependency', 'ready-made dependencies'), '', ofHidden]]
      : []),
    ...removed.map(({ name, version }) => [name, version, dry_run ? 'remove' : 'removed']),
    ...traces.map((file) => [basename(file), '', 'a trace']),
  ]);
  if (!dry_run) {
    return [`Installed in ${prefix}:`, ...lines, 'To use it:', `  . ${shellQuote(join(prefix, 'env.sh'))}`, '  gather'];
  }
  const missing = problems.length > 0 ? ['Missing here:', ...problems.map((problem) => `  ${problem}`)] : [];
  return [`The plan for ${prefix}:`, ...lines, ...missing];
}

function summariseRetrieval({ dry_run, packages, files }: Retrieved): string[] {
  if (dry_run) return ['The plan is to retrieve the sources of:', ...planLines(packages)];
  return [`Retrieved ${plural(files.length, 'source')}, and built nothing.`, ...files.map((file) => `  ${file}`)];
}

function summariseEmission({ dry_run, files }: Emitted): string[] {
  return [dry_run ? 'The plan is to write:' : 'Wrote:', ...files.map((file) => `  ${file}`)];
}

function summariseBundle(result: Bundled): string[] {
  const { output, targets, packages, files = [], beside = [], size = 0, key_id, requires } = result;
  if (!requires)
    return [
      `The plan for ${output} (${targets.join(', ')}):`,
      ...planLines(packages),
      ...hostLines(result),
      ...compilerLines(result),
    ];
  const facts = [
    formatBytes(size),
    plural(packages.length, 'package'),
    ...(key_id ? [`signed by the key ${key_id}`] : []),
  ];
  const what = beside.length > 0 ? `${output} in ${plural(files.length, 'part')}` : output;
  return [
    `Wrote ${what} (${facts.join(', ')}).`,
    ...(beside.length > 0 ? [`Carry ${beside.join(' and ')} with the parts.`] : []),
    ...readyMadeLines(result),
    ...hostLines(result),
    ...compilerLines(result),
    ...prebuiltLines(result),
    ...paddedLines(result),
    ...rehearsalLines(result),
    ...(result.kept_tools_size
      ? [`Keep this bundle: it has ${formatBytes(result.kept_tools_size)} of build tools that the mirrors may drop.`]
      : []),
    formatRequirements(requires),
    ...(result.hosts.length === 0 && beside.length === 0 && isPlainTar(output)
      ? [`If it has no tar, \`sh ${shellQuote(basename(output))}\` also installs.`]
      : []),
    'There, run:',
    `  ${installCommand(result)}`,
  ];
}

function hostLines({ hosts, carried_tools, left_out }: Bundled): string[] {
  if (hosts.length === 0) return [];
  const tools = carried_tools.map(({ name, version }) => `${name} ${version}`);
  return [
    ...byLine(hosts, ({ lacks }) => [
      lacks.length > 0 ? `lacks ${lacks.join(', ')}.` : 'has the tools that it must have.',
    ]),
    tools.length > 0
      ? `The bundle carries these build tools: ${tools.join(', ')}.`
      : 'No build tool is installed there.',
    ...(left_out.length > 0 ? [`It leaves out the sources of ${left_out.join(', ')}, which no host needs.`] : []),
  ];
}

function readyMadeLines({ packages, roots, left_out }: Bundled): string[] {
  const readyMade = packages.filter(({ provider, name }) => provider === 'conda' && !left_out.includes(name));
  const named = readyMade.filter(({ name, tool }) => tool || roots.includes(name));
  const others = readyMade.length - named.length;
  const list = [
    ...named.map(({ name, version, tool }) => `${tool ? 'the build tool ' : ''}${name} ${version}`),
    ...(others > 0 ? [`${plural(others, 'package')} that others need`] : []),
  ];
  return list.length > 0 ? [`Ready-made by conda-forge, with no source: ${list.join(', ')}.`] : [];
}

function compilerLines({ compilers }: Bundled): string[] {
  return [...new Set(compilers.map(({ compiler }) => compiler))].map((name) => {
    const targets = compilers.flatMap(({ target, compiler }) => (compiler === name ? target : []));
    return `The portable C and C++ compiler for ${targets.join(', ')} is ${name}.`;
  });
}

function prebuiltLines({ not_prebuilt, not_tested }: Bundled): string[] {
  const targets = [...new Set(not_tested.map(({ target }) => target))];
  const namesOn = (target: string): string =>
    not_tested.flatMap((each) => (each.target === target ? each.name : [])).join(', ');
  const failures = not_prebuilt.flatMap(({ name, target, reason }) => {
    const lines = reason.split('\n');
    const log = lines.filter((line) => line.startsWith('The whole log'));
    return [
      `${name} could not be cross-built for ${target}, and goes as source: ${lines[0]}`,
      ...log.map((line) => `  ${line}`),
    ];
  });
  return [
    ...failures,
    ...targets.map(
      (target) => `Smoke tests not run here for ${target}: ${namesOn(target)}. The offline machine runs them.`,
    ),
  ];
}

function paddedLines({ padded }: Bundled): string[] {
  if (padded.length === 0) return [];
  return [
    `Compiled code in ${[...new Set(padded.map(({ name }) => name))].join(', ')} holds the prefix, which relocation pads to 230 bytes.`,
    "  That can overflow a socket's address or a small buffer. To build for one path, with no padding, set prefix in",
    '  brig.toml, give --prefix DIR --exact-prefix, or set relocatable = false in a recipe.',
  ];
}

function rehearsalLines({ rehearsal, targets }: Bundled): string[] {
  if (!rehearsal) return [];
  const taken = [...rehearsal.tools, ...rehearsal.host_packages.map(({ name, version }) => `${name} ${version}`)];
  const others = targets.filter((target) => !rehearsal.targets.includes(target));
  return [
    `The rehearsal passed${rehearsal.sealed ? '' : ', but was not sealed'}. From this machine it took: ${taken.join(', ') || 'nothing'}.`,
    ...(others.length > 0 ? [`It ran on ${rehearsal.targets.join(', ')}, and not on ${others.join(', ')}.`] : []),
  ];
}

function isPlainTar(output: string): boolean {
  return /\.tar$/i.test(output);
}

function installCommand({ output, files = [], beside = [], hosts, key_id, requires, prefix }: Bundled): string {
  const bundle = shellQuote(basename(files[0] ?? output));
  const place = requires?.prebuilt_sets.find(({ relocatable }) => !relocatable)?.prefix ?? prefix;
  const flags = `${place ? ` --prefix ${shellQuote(place)}` : ''}${key_id ? ' --key PUBKEY' : ''}`;
  if (beside.length > 0) return `sh configure --from ${bundle}${flags}`;
  if (/\.iso$/i.test(output)) return `sh MOUNT/configure --from MOUNT${flags}`;
  if (hosts.some(({ lacks }) => lacks.includes('tar')) && isPlainTar(output)) return `sh ${bundle}${flags}`;
  return `${/\.zip$/i.test(output) ? 'unzip' : 'tar xf'} ${bundle} configure && sh configure --from ${bundle}${flags}`;
}
