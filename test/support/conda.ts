// Programs that Debian 12 lacks, from conda-forge.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { scratch, sh } from './index.ts';

/** Installs a package such as `openssh=10`, and returns the folder of its programs. */
export function condaPrograms(spec) {
  const prefix = join(process.env.BRIG_SLOW_CACHE ?? scratch(), `conda-${spec.replace('=', '-')}`);
  if (!existsSync(join(prefix, 'bin'))) sh(`micromamba create -y -q -p '${prefix}' -c conda-forge '${spec}'`);
  return join(prefix, 'bin');
}
