import { join } from 'node:path';
import { expect } from 'vitest';
import { addRecipe } from './bundle.ts';
import { exec, scratch } from './index.ts';

const TRIP = `
configure app --recipes . --download-only >&2
brig recipe list | grep -q tcpdump
tar xf bundle.tar configure && env -i PATH=/usr/bin:/bin ./configure --from bundle.tar --prefix lab >&2
lab/bin/app
lab/bin/gather --only memory | grep -c '^  "memory": [0-9]'`;

/** Installs Brig with npm, away from the checkout, and expects that copy to write a bundle that installs. */
export async function expectWorkingInstall(packageSpec) {
  const [prefix, cwd] = [scratch(), addRecipe(scratch(), 'app')];
  // The variables that npm sets for its scripts would point the inner npm back at the checkout.
  const env = Object.fromEntries(Object.keys(process.env).flatMap((key) => (/^npm_/.test(key) ? [[key]] : [])));
  const installed = await exec('npm', ['install', '--global', '--prefix', prefix, packageSpec], { cwd, env });
  expect(installed.code, installed.stderr).toBe(0);
  const trip = await exec('sh', ['-ec', TRIP], { cwd, env: { PATH: `${join(prefix, 'bin')}:${process.env.PATH}` } });
  expect(trip, trip.stderr).toMatchObject({ code: 0, stdout: 'app 1.0\n1\n' });
}
