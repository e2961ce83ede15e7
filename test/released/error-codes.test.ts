// The error codes of a release are still explained, and the same mistakes still get them.
import { beforeAll, expect, test } from 'vitest';
import { addRecipe } from '../support/bundle.ts';
import { scratch } from '../support/index.ts';
import { describeReleases } from './releases.ts';
import { users } from './users.ts';

const INSTALL = 'configure --recipes . -p .lab';

describeReleases((dist) => {
  const folder = scratch({
    'cut.json': '{',
    'other.json': '{}',
    'new.json': '{"uuid":"a","format":99}',
    'old.json': '{"uuid":"a"}',
    'deep.json': `${'['.repeat(200)}${']'.repeat(200)}`,
    'wrong.patch': '--- a/patched\n+++ b/patched\n@@ -1 +1 @@\n-other\n+text\n',
    '.bad/x.toml': 'name = "x"',
  });
  addRecipe(folder, 'good');
  addRecipe(folder, 'fails', { steps: ['false'] });
  addRecipe(folder, 'full', { steps: ['echo No space left on device; false'] });
  addRecipe(folder, 'needy', { depends: { good: '>9' } });
  addRecipe(folder, 'patched', { extra: 'patches = ["wrong.patch"]' });
  addRecipe(folder, 'changed');
  addRecipe(folder, 'twin', {
    depends: { good: '*' },
    steps: ['mkdir -p $DESTDIR$PREFIX/bin; echo > $DESTDIR$PREFIX/bin/good'],
  });
  const { released, current, sameError } = users(dist, folder);

  beforeAll(() =>
    released(`echo >> changed-1.0.tar.gz; brig traces make t.pcap --size 9K; brig bundle keygen --no-password
      sed 's/"fails"/"lacking"/; s/\\["install"/["no-such-tool"/' fails-1.0.toml > lacking.toml
      sed 's/"fails"/"remote"/; s,url = ",&http://127.0.0.1:1/,; s/^sha256 = "..../sha256 = "0000/' fails-1.0.toml > remote.toml
      configure good --recipes . -P parts.tar --split 20M; cat parts.tar.0* > whole.tar; rm parts.tar.001
      head -c 1000000 whole.tar > cut.tar; configure good --recipes . --since whole.tar -P update.tar
      configure good --recipes . -p .here; mv .here .moved`),
  );

  test('each code is still in the manual, with its exit code', async () => {
    const codes = async (run) => (await run('brig manual troubleshooting')).match(/ERR_BRIG_\w+ \(exit \d\)/g);
    const before = await codes(released);
    expect(before.length).toBeGreaterThan(50);
    expect(await codes(current)).toEqual(expect.arrayContaining(before));
  });

  test.each([
    ['USAGE', 'gather --keep 1'],
    ['NO_FILE', 'brig diff absent.json cut.json'],
    ['SYNTAX', 'brig report cut.json'],
    ['LIMIT', 'brig export deep.json'],
    ['NOT_AN_INVENTORY', 'brig export other.json'],
    ['NOT_RESULTS', 'package -t absent'],
    ['NEWER_FORMAT', 'brig export new.json'],
    ['OUTPUT_IS_INPUT', 'brig export new.json -o new.json'],
    ['FILE_IN_THE_WAY', 'brig bundle keygen --no-password'],
    ['NO_HOST', 'brig fleet list --store absent'],
    ['BAD_TRACE', 'brig traces scan new.json'],
    ['NO_ENGINE', 'benchmark --engine zeek -r t.pcap -p .lab'],
    ['NO_PROGRAM', 'benchmark --command "no-such-program {trace}" -r t.pcap'],
    ['NOT_A_BUNDLE', 'brig bundle verify cut.json'],
    ['DAMAGED_BUNDLE', 'brig bundle verify cut.tar'],
    ['PARTS', 'brig bundle verify parts.tar.002'],
    ['SIGNATURE', 'brig bundle verify update.tar --key brig.pub'],
    ['KEY', 'brig bundle verify update.tar --key brig.key'],
    ['BASE_MISSING', 'configure --from update.tar -p .empty'],
    ['NO_TOOLCHAIN', 'brig bundle check update.tar --for old.json'],
    ['HOST_LACKS', 'configure good --recipes . --download-only --portable --target darwin-arm64'],
    ['RECIPE', 'configure x --recipes .bad --dry-run'],
    ['NO_RECIPE', `${INSTALL} absent`],
    ['VERSION_CONFLICT', `${INSTALL} needy`],
    ['REQUIREMENTS', `${INSTALL} lacking`],
    ['NOT_CACHED', `${INSTALL} remote --offline`],
    ['CHECKSUM', `${INSTALL} changed --cache .empty-cache`],
    ['PATCH', `${INSTALL} patched`],
    ['BUILD', `${INSTALL} fails`],
    ['DISK_FULL', `${INSTALL} full`],
    ['FILE_CONFLICT', `${INSTALL} twin`],
    ['PREFIX_PATH', 'configure good --recipes . -p "a b"'],
    ['PREFIX_MOVED', 'configure good --recipes . -p .moved'],
    ['NOT_INSTALLED', 'brig prefix remove good -p .empty'],
  ])('ERR_BRIG_%s: %s', async (kind, line) => {
    expect(await sameError(line)).toBe(`ERR_BRIG_${kind}`);
  });
}, '0.2.0');
