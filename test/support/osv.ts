// Databases of advisories that are written here to the OSV schema, and the real osv-scanner.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { condaPrograms } from './conda.ts';
import { BIN, exec, scratch, sh } from './index.ts';

/** Each advisory is `[id, ecosystem, name, fixed]`, and affects every earlier version. Returns the folder for --db. */
export function osvDatabase(advisories, { modified = '2026-01-01T00:00:00Z', layout = 'osv-scanner' } = {}) {
  const folder = scratch();
  for (const [id, ecosystem, name, fixed] of advisories) {
    const type = ['Go', 'npm', 'crates.io'].includes(ecosystem) ? 'SEMVER' : 'ECOSYSTEM';
    const affected = [{ package: { ecosystem, name }, ranges: [{ type, events: [{ introduced: '0' }, { fixed }] }] }];
    const severity = [{ type: 'CVSS_V3', score: 'CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H' }];
    const advisory = { schema_version: '1.6.0', id, modified, summary: `A flaw in ${name}`, severity, affected };
    const into = join(folder, layout, ecosystem.split(':')[0]);
    mkdirSync(into, { recursive: true });
    sh(`zip -q '${into}/all.zip' ${id}.json`, scratch({ [`${id}.json`]: JSON.stringify(advisory) }));
  }
  return folder;
}

/** Runs `brig audit` with no network, and gives its JSON with the exit code. */
export async function runAudit(args, { cwd, json = true } = {}) {
  const env = { PATH: `${process.env.PATH}:${condaPrograms('osv-scanner')}` };
  const outcome = await exec('unshare', ['-rn', join(BIN, 'brig'), 'audit', ...args, ...(json ? ['--json'] : [])], {
    cwd,
    env,
  });
  return { ...outcome, ...(json && outcome.stdout && JSON.parse(outcome.stdout)) };
}
