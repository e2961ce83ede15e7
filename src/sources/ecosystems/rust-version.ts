// Works out the oldest Rust that can build a project whose crates have been fetched.
import { readFileSync } from 'node:fs';
import { compareDotted } from '../../system/dotted.ts';
import { run } from '../../system/process.ts';
import type { ToolNeed } from '../model.ts';
import { findUpwards } from './files.ts';
import { rustTarget, type VendorRequest } from './model.ts';

interface Described {
  name: string;
  version: string;
  edition: string;
  rust_version?: string | null;
}

/** The first release that reads each edition, and each format of Cargo.lock. */
const EDITIONS: Record<string, string> = { 2018: '1.31', 2021: '1.56', 2024: '1.85' };
const LOCK_FORMATS: Record<string, string> = { 3: '1.53', 4: '1.78' };

export async function rustNeeds(cargo: string, request: VendorRequest): Promise<ToolNeed[]> {
  const ask = async (...args: string[]): Promise<string> => {
    const outcome = await run(cargo, [...args, '--offline'], { cwd: request.folder, env: request.env });
    return outcome.ok ? outcome.stdout : '';
  };
  const { packages = [] }: { packages?: Described[] } = JSON.parse(
    (await ask('metadata', '--format-version=1')) || '{}',
  );
  const tree = await ask('tree', '--edges=no-dev', '--prefix=none', `--target=${rustTarget(request.machine.target)}`);
  const built = new Set(tree.split('\n').map((line) => line.split(' ', 2).join(' ')));
  const lock = findUpwards(['Cargo.lock'], request);
  const format = lock ? /^version = (\d+)/m.exec(readFileSync(lock, 'utf8'))?.[1] : undefined;
  const needs = [
    ...packages.flatMap(({ name, version, edition, rust_version }) => {
      const reason = `the crate ${name} ${version}`;
      // Cargo reads the manifest of every vendored crate, even of one that it does not build.
      return [
        { tool: 'rustc', version: built.has(`${name} v${version}`) ? rust_version : undefined, reason },
        { tool: 'cargo', version: EDITIONS[edition], reason: `the ${edition} edition of ${reason}` },
      ];
    }),
    { tool: 'cargo', version: LOCK_FORMATS[format ?? ''], reason: `version ${format} of Cargo.lock` },
  ]
    .filter((need): need is ToolNeed => !!need.version)
    .sort((a, b) => compareDotted(b.version, a.version));
  return ['rustc', 'cargo'].flatMap((tool) => needs.find((need) => need.tool === tool) ?? []);
}
