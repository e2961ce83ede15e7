// Recipes, caches, bundles and prefixes that a release wrote.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { lacksNamespaces, lacksTool, scratch } from '../support/index.ts';
import { serve } from '../support/servers.ts';
import { describeReleases } from './releases.ts';
import { actionsIn, users } from './users.ts';

/** Sources, and recipes that use every key of the first recipe format. Each build that is not sealed adds a line to `built`. */
const RECIPES = String.raw`
mkdir -p recipes served lib; : > built
printf 'all:\ninstall:\n\tmkdir -p $(DESTDIR)$(PREFIX)/share; echo $(WORD) > $(DESTDIR)$(PREFIX)/share/lib\n' > lib/Makefile
tar czf served/lib-1.0.tar.gz lib/Makefile
cat > recipes/lib.toml <<END
format = 1
name = "lib"
version = "1.0"
description = "A library"
license = "MIT"
homepage = "https://example.org/lib"
[[source]]
url = "$SERVER/lib-1.0.tar.gz"
sha256 = "$(sha256sum < served/lib-1.0.tar.gz | cut -c 1-64)"
[build]
system = "make"
args = ["WORD=hello"]
before = ["[ ! -e $PWD/built ] || echo lib >> $PWD/built"]
seconds = 1
space = "1M"
[os.darwin.build]
args = ["WORD=other"]
END
cat > recipes/shell.toml <<END
name = "shell"
version = "1.0"
[host]
run = "echo 1.0"
version = ">=1"
hint = "Install a shell."
END
printf -- '--- a/app\n+++ b/app\n@@ -1,2 +1,2 @@\n-#!/bin/false\n+#!/bin/sh\n # app\n' > recipes/app.patch
git init -q app
for version in 1.0 2.0; do
  printf '#!/bin/false\n# app\n\n\n\necho app %s\n' $version > app/app
  git -C app add .; git -C app -c user.name=test -c user.email=test@example.org commit -qm $version
  git -C app tag v$version
  cat > recipes/app-$version.toml <<END
name = "app"
version = "$version"
tools = ["install"]
patches = ["app.patch"]
[[source]]
git = "$PWD/app"
ref = "v$version"
commit = "$(git -C app rev-parse HEAD)"
[depends]
lib = "^1"
shell = "*"
[build]
steps = ['mkdir -p "\$DESTDIR\$PREFIX/bin"', 'install -m \$MODE app "\$DESTDIR\$PREFIX/bin"']
after = ["[ ! -e $PWD/built ] || echo app >> $PWD/built"]
env = { MODE = "755" }
[test]
run = "app"
END
done`;

describeReleases((dist) => {
  describe.skipIf(['git', 'make', 'sha256sum'].some(lacksTool))('installing', () => {
    const folder = scratch();
    const { released, current, sameKeys, sameValues, sameText, install } = users(dist, folder);
    let requests = [];

    beforeAll(async () => {
      const server = await serve((request, response) =>
        request.url === '/lib-1.0.tar.gz'
          ? response.end(readFileSync(join(folder, 'served/lib-1.0.tar.gz')))
          : response.writeHead(404).end(),
      );
      requests = server.requests;
      await released(`SERVER=${server.url}\n${RECIPES}`);
      await released(`brig bundle keygen --no-password; brig traces make small.pcap --size 20K
        configure app@1 --recipes recipes --download-only --sign brig.key --trace small.pcap -o one.tar
        configure app@2 --recipes recipes --download-only --sign brig.key --since one.tar -o update.tar`);
    });

    test('its recipes are read, also one that it wrote', async () => {
      await sameKeys('mkdir WHO; brig recipe new served/lib-1.0.tar.gz -o WHO/lib.toml --json');
      await sameValues('brig recipe check recipes released --json');
      // The names under `depends` are data, and change with the shipped recipes.
      await sameKeys(`brig recipe list --recipes recipes --json | sed '/"depends": {$/,/}/c "depends": {},'`);
      await sameValues('configure app --recipes recipes --prefix plan --dry-run --json');
    });

    test('every built-in recipe is still there', async () => {
      const names = async (run) => JSON.parse(await run('brig recipe list --json')).map(({ name }) => name);
      expect(await names(current)).toEqual(expect.arrayContaining(await names(released)));
    });

    test('its cache serves a download and a git source, with neither origin there', async () => {
      const before = requests.length;
      await current("trap 'mv gone app' EXIT; mv app gone; configure app --recipes recipes --offline --prefix cached");
      expect([await current('cached/bin/app; cat cached/share/lib'), requests.length]).toEqual([
        'app 2.0\nhello\n',
        before,
      ]);
    });

    test('its signed bundles are verified, inspected and compared', async () => {
      await sameValues('brig bundle verify one.tar --key brig.pub --json');
      await sameValues('brig bundle inspect one.tar --key brig.pub --json');
      await sameValues('brig bundle inspect update.tar --json');
      await sameValues('brig bundle diff one.tar update.tar --json', 1);
    });

    test('its bundle and its --since update install', async () => {
      await sameKeys('configure --from one.tar --key brig.pub --prefix WHO-lab --json');
      expect(await current('current-lab/bin/app; cmp small.pcap current-lab/share/brig/traces/small.pcap')).toBe(
        'app 1.0\n',
      );
      await current('configure --from update.tar --key brig.pub --prefix current-lab');
      expect(await current('current-lab/bin/app')).toBe('app 2.0\n');
    });

    test('its prefix is verified, upgraded, rolled back and emptied, and builds only what is new', async () => {
      await released('configure --from one.tar --prefix lab; : > built');
      await sameValues('brig prefix list --prefix lab --json');
      await sameValues('brig prefix verify --prefix lab --json');
      await sameText('gather --full --only built --prefix lab | brig query built/name -');
      await current('configure app@1 --recipes recipes --download-only -o same.tar');
      expect([await install('one.tar', 'lab'), await install('same.tar', 'lab')]).toEqual([[], []]);
      await current('configure app@2 --recipes recipes --download-only --sign brig.key --since one.tar -o new.tar');
      const upgrade = await current('configure --from new.tar --key brig.pub --prefix lab --json');
      expect(actionsIn(upgrade)).toMatchObject({ lib: 'keep', app: 'build' });
      expect(await current('lab/bin/app; lab/bin/brig prefix verify >&2')).toBe('app 2.0\n');
      const rollback = await current('configure --from one.tar --prefix lab --json');
      expect(actionsIn(rollback)).toMatchObject({ lib: 'keep', app: 'restore' });
      expect(await current('. lab/env.sh; app; cat built; brig prefix verify --prefix lab >&2')).toBe('app 1.0\napp\n');
      await current('brig prefix remove lib --with-dependants --prefix lab; test ! -e lab/bin/app');
    });

    test.skipIf(lacksNamespaces())('its --prebuilt bundle, in parts, installs with no build', async () => {
      await released('configure app --recipes recipes --download-only --prebuilt -p pre --split 25M -o usb/pre.zip');
      const output = await current(': > built; configure --from usb/pre.zip.001 --prefix pre --json');
      expect(actionsIn(output)).toMatchObject({ lib: 'prebuilt', app: 'prebuilt' });
      expect(await current('pre/bin/app; cat built; brig prefix verify --prefix pre >&2')).toBe('app 2.0\n');
      await released('rm -r pre; configure --from usb/pre.zip.001 --prefix pre');
      expect(actionsIn(await current('configure --from usb/pre.zip.001 --prefix pre --json'))).toMatchObject({
        lib: 'keep',
        app: 'keep',
      });
    });

    test('the other tasks print the same keys', async () => {
      await sameKeys('brig bundle keygen WHO --no-password --json');
      await sameKeys('configure lib --recipes recipes -P WHO.tar --rehearse --sign brig.key --since one.tar --json');
      await sameKeys('configure app --recipes recipes -B -s WHO-src --json');
      await sameKeys('configure --emit WHO-out --json');
      await sameKeys('brig fleet executables -o WHO-out --from one.tar --json');
      await released(
        'configure app --recipes recipes -p released-spare; configure app --recipes recipes -p current-spare',
      );
      await sameKeys('echo >> WHO-spare/bin/app; brig prefix verify -p WHO-spare --json', 1);
      await sameKeys('brig prefix clean -p WHO-spare --json');
      await sameKeys('brig prefix remove app -p WHO-spare --json');
    });

    test.each([
      [2, 'configure no-such-recipe --recipes recipes --prefix codes'],
      [2, 'configure --from one.tar --download-only'],
      [3, 'configure --from update.tar --prefix codes'],
      [3, 'sed s/install\\"/no-such-tool\\"/ -i bad/app-2.0.toml; configure app --recipes bad --prefix codes'],
      [4, 'sed s/lib-1.0.tar/absent.tar/ -i bad/lib.toml; configure lib --recipes bad -B --cache empty'],
      [5, 'head -c 1000000 one.tar > bad/cut.tar; brig bundle verify bad/cut.tar'],
      [5, 'brig bundle keygen bad/other --no-password >&2; brig bundle verify update.tar --key bad/other.pub'],
      [6, 'sed s/echo/false/ -i bad/lib.toml; configure lib --recipes bad --prefix codes'],
    ])('exit code %i: %s', (code, line) => sameText(`rm -rf bad codes; cp -R recipes bad; { ${line}; } >&2`, code));
  });
});
