// Inventories, recordings, fleet stores and sites that a release wrote.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { scratch } from '../support/index.ts';
import { lostValues } from './compare.ts';
import { describeReleases } from './releases.ts';
import { users } from './users.ts';

const MAC_REPORT = `<plist version="1.0"><array><dict><key>_dataType</key><string>SPHardwareDataType</string>
<key>_items</key><array><dict><key>physical_memory</key><string>16 GB</string></dict></array></dict></array></plist>`;

describeReleases((dist) => {
  const folder = scratch({
    'mac.spx': MAC_REPORT,
    'rules.conf': '[output.enabled]\npci:false\n[sysctl.include]\nvm:.*\n',
    'bad.json': '{',
  });
  const { released, current, sameKeys, sameValues, sameText } = users(dist, folder);
  const read = (name) => JSON.parse(readFileSync(join(folder, name), 'utf8'));

  beforeAll(async () => {
    await released('gather --full --record recording -o host.json; gather -o shareable.json');
    const host = read('host.json');
    const variant = (file, hostname, day, kernel) => {
      const changes = { uuid: hostname, gathered_at: `2024-01-0${day}T00:00:00.000Z` };
      const system = { ...host.system, hostname, kernel };
      writeFileSync(join(folder, file), JSON.stringify({ ...host, ...changes, identity: undefined, system }));
    };
    variant('web1-old.json', 'web1', 1, '6.1');
    variant('web1.json', 'web1', 2, '6.2');
    variant('web2.json', 'web2', 2, '6.3');
    variant('web1-new.json', 'web1', 3, '6.4');
    await released(`brig fleet add web1-old.json web1.json web2.json --store fleet
      brig import mac.spx --name mac --store fleet
      brig fleet site --store fleet -o site`);
  });

  test.each(['host.json', 'shareable.json'])('the inventory %s opens whole', async (file) => {
    await sameValues(`brig export ${file} --json`);
    await sameValues(`brig query '//*[not(*)]' ${file} --paths --json`);
    await sameKeys(`brig report ${file} --json`);
    await current(`brig diff ${file} ${file}`);
  });

  test('exports are the same', async () => {
    await released('brig export --print-map > hosts.map');
    await sameText('brig export host.json --format xml');
    for (const format of ['csv', 'sql']) {
      await sameText(`brig export web1.json web2.json --format ${format}`);
      // The Mac is left out: its report shows no CPUs, and 0.1.0 wrongly counted that as 0.
      await sameText(`brig export --store fleet --host web1,web2 --map hosts.map --format ${format}`);
    }
  });

  test('its recording gives all that it gave', async () => {
    // A section's status may give its reason in other words.
    const withoutReasons = (text) => JSON.parse(text, (key, value) => (key === 'reason' ? undefined : value));
    for (const flags of ['--full', '', '--privacy rules.conf']) {
      const line = `gather --replay recording ${flags}`;
      const [before, now] = [await released(line), await current(line)].map(withoutReasons);
      expect(lostValues({ ...before, brig_version: undefined }, { ...now, brig_version: undefined })).toEqual([]);
    }
    await sameKeys('gather --replay recording --explain --json');
  });

  test('its store opens whole', async () => {
    await sameValues('brig fleet list --store fleet --json');
    await sameValues('brig fleet history web1 --store fleet --json');
    for (const host of ['web1', 'web1@previous', 'mac']) await sameValues(`brig fleet show ${host} --store fleet`);
    await sameValues('brig diff web1 --store fleet --json', 1);
    await sameValues('brig fleet drift --store fleet --json', 1);
    await sameValues('brig upload --store fleet --all-versions --dump');
  });

  test('its store takes a new version, and its site is brought up to date', async () => {
    await current('cp -R fleet grown; brig fleet add web1-new.json --store grown');
    const kernels =
      'for version in 1 2 3; do brig query system/kernel --store grown --host web1@$version; done | cut -f 2';
    expect(await current(kernels)).toBe('6.1\n6.2\n6.4\n');
    await current('grep -rq web2 site; brig fleet remove web2 --store grown; brig fleet site --store grown -o site');
    await current('grep -rq web2 site', 1);
  });

  test('the other commands print the same keys and exit codes', async () => {
    await sameKeys('brig fleet add web1.json bad.json --store WHO-fleet --json', 7);
    await sameKeys('brig fleet site --store fleet -o WHO-site --json');
    await sameKeys('brig import mac.spx --name mac');
    await sameKeys('brig fleet dirs "$PWD/recording" --here --json');
    await sameKeys(
      `mkdir -p fetched; cp web1.json fetched; echo down > fetched/web3.failed
      brig fleet collect --fetched fetched --store WHO-collected --json`,
      7,
    );
    await sameText('brig query no_such_key host.json', 1);
    await sameText('brig diff bad.json host.json', 2);
  });
});
