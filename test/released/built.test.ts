// What 0.2.0 added to bundles, caches and prefixes: build tools, a carried compiler, relocation, crates and wheels.
import { beforeAll, describe, expect, test } from 'vitest';
import { lacksFile, lacksNamespaces, lacksTool, scratch } from '../support/index.ts';
import { describeReleases } from './releases.ts';
import { actionsIn, users } from './users.ts';

const PIP_WHEELS = '/usr/share/python-wheels';

/** `recipe NAME VERSION KEYS` packs the folder NAME as a source. Each build that is not sealed adds a line to `built`. */
const RECIPE = `
recipe() {
  tar czf recipes/$1-$2.tar.gz $1
  cat > recipes/$1-$2.toml <<END
name = "$1"
version = "$2"
license = "MIT"
source = [{ url = "$1-$2.tar.gz", sha256 = "$(sha256sum < recipes/$1-$2.tar.gz | cut -c 1-64)" }]
$3
before = ["[ ! -e $PWD/built ] || echo $1 >> $PWD/built", "$NO_SYSROOT"]
END
}
# The stand-in for Zig has no sources from which to make a sysroot.
NO_SYSROOT=': > \${PATH%%:*}/zig-sysroot; chmod +x \${PATH%%:*}/zig-sysroot'
INTO='mkdir -p $DESTDIR$PREFIX/bin $DESTDIR$PREFIX/lib'
mkdir recipes; : > built`;

/** `app` prints a number from its library, the word of its build tool, its version from a resource, and its prefix. */
const PROGRAMS = String.raw`${RECIPE}
mkdir gen answer app zig make
printf '#!/bin/sh\necho generated\n' > gen/gen; chmod +x gen/gen
recipe gen 1.0 "[build]
steps = ['$INTO', 'cp gen \$DESTDIR\$PREFIX/bin']"
echo 'int answer(void) { return 42; }' > answer/answer.c
recipe answer 1.0 "tools = ['cc']
[build]
steps = ['$INTO', 'cc -shared -fPIC -o \$DESTDIR\$PREFIX/lib/libanswer.so answer.c']"
cat > app/app.c <<END
#include <stdio.h>
int answer(void);
int main(void) { printf("%d %s %s %s\n", answer(), WORD, VERSION, PREFIX); return 0; }
END
echo 'cc -o $DESTDIR$PREFIX/bin/app app.c -lanswer -DWORD=\"$(gen)\" -DVERSION=\"$(cat version)\" -DPREFIX=\"$PREFIX\"' > app/build
for version in 1.0 2.0; do
  echo $version > recipes/version-$version
  recipe app $version "tools = ['cc']
depends = { answer = '*' }
build_depends = { gen = '*' }
resource = [{ path = 'version', url = 'version-$version', sha256 = '$(sha256sum < recipes/version-$version | cut -c 1-64)' }]
test = { run = 'app' }
[build]
steps = ['$INTO', 'sh build']"
done

# Stand-ins for the carried compiler and make, which would cost a minute to unpack and build.
cat > zig/zig <<END
#!/bin/sh
for word; do
  shift
  case \$word in cc | clang | -target | --target=* | *-linux-* | -Wl,--undefined-version | --[cd]*=* | --ld-path=* | --*-arguments | -B* | -fno-direct-*) ;; *) set -- "\$@" "\$word" ;; esac
done
echo >> $PWD/compiled
PATH=/usr/bin:/bin exec cc "\$@"
END
printf '#!/bin/sh\nexec %s "$@"\n' "$(command -v make)" > make/make; chmod +x zig/zig make/make
recipe zig 99.0 "provides = ['cc', 'c++']
[build]
steps = ['$INTO', 'cp zig \$DESTDIR\$PREFIX/bin']"
recipe make 99.0 "provides = ['make', 'gmake']
[build]
steps = ['$INTO', 'cp make \$DESTDIR\$PREFIX/bin']"`;

/** `rusty` needs a crate of a private registry, and `snake` a wheel. Both are only in the folder `registry`. */
const VENDORING = String.raw`${RECIPE}
mkdir -p registry/index/an/sw registry/wheels .cargo answer-1.0.0/src rusty/src snake
printf '[package]\nname = "answer"\nversion = "1.0.0"\nlicense = "MIT"\n' > answer-1.0.0/Cargo.toml
echo 'pub const N: u8 = 42;' > answer-1.0.0/src/lib.rs
tar czf registry/answer.crate answer-1.0.0
echo "{\"dl\":\"file://$PWD/registry/{crate}.crate\"}" > registry/index/config.json
sum=$(sha256sum < registry/answer.crate | cut -c 1-64)
echo "{\"name\":\"answer\",\"vers\":\"1.0.0\",\"deps\":[],\"cksum\":\"$sum\",\"features\":{}}" > registry/index/an/sw/answer
(cd registry/index; git init -q; git add .; git -c user.name=test -c user.email=test@example.org commit -qm index)
printf '[registries.own]\nindex = "file://%s/registry/index"\n' "$PWD" > .cargo/config.toml
printf '[package]\nname = "rusty"\nversion = "1.0.0"\n[dependencies]\nanswer = { version = "1", registry = "own" }\n' > rusty/Cargo.toml
echo 'fn main() { println!("rust {}", answer::N); }' > rusty/src/main.rs
(cd rusty; cargo generate-lockfile -q)
recipe rusty 1.0 "[build]
system = 'cargo'"

mkdir shared-1.0.dist-info
printf 'def main():\n    print("wheel")\n' > shared.py
printf 'Metadata-Version: 2.1\nName: shared\nVersion: 1.0\n' > shared-1.0.dist-info/METADATA
printf 'Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n' > shared-1.0.dist-info/WHEEL
printf '[console_scripts]\nshared = shared:main\n' > shared-1.0.dist-info/entry_points.txt
: > shared-1.0.dist-info/RECORD
zip -qr registry/wheels/shared-1.0-py3-none-any.whl shared.py shared-1.0.dist-info
echo shared==1.0 > snake/requirements.txt
recipe snake 1.0 "[build]
system = 'python'"`;

const BUNDLE = 'configure --recipes recipes --sources file --download-only';

describeReleases((dist) => {
  describe.skipIf(['cc', 'make', 'sha256sum'].some(lacksTool) || lacksNamespaces())('format 2', () => {
    const folder = scratch();
    const { released, current, sameKeys, sameValues, install } = users(dist, folder);
    const app = async (prefix) => (await current(`${prefix}/bin/app`)).replace(/\/+/g, '/');
    const printed = (version, prefix) => `42 generated ${version} ${folder}/${prefix}\n`;

    beforeAll(async () => {
      await released(PROGRAMS);
      await released(`${BUNDLE} app@1 -o source.tar; ${BUNDLE} app@2 --since source.tar -o update.tar
        ${BUNDLE} app@1 --portable -o portable.tar
        ${BUNDLE} app@1 --prebuilt -o prebuilt.tar
        ${BUNDLE} app@2 --prebuilt --no-sources --since prebuilt.tar -o no-sources.tar`);
    });

    test.each(['source', 'update', 'portable', 'prebuilt', 'no-sources'])('%s.tar is inspected whole', async (name) => {
      expect(await sameValues(`brig bundle inspect ${name}.tar --json`)).toMatchObject({ format: 2 });
    });

    test('bundles are compared, and checked against its inventory', async () => {
      await sameValues('brig bundle diff source.tar update.tar --json', 1);
      await sameValues('brig bundle diff prebuilt.tar no-sources.tar --json', 1);
      await released('gather -o host.json');
      await sameKeys('brig bundle check portable.tar --for host.json --json');
      await sameKeys(`${BUNDLE} app@1 --for host.json --prebuilt --since prebuilt.tar -o WHO.tar --json`);
    });

    test('a bundle with a build tool and a resource installs, and so does its update', async () => {
      expect(await install('source.tar', 'fresh')).toEqual(['answer', 'app', 'gen']);
      expect([await app('fresh'), await current('ls fresh/bin')]).toEqual([
        printed('1.0', 'fresh'),
        expect.not.stringMatching(/^gen$/m),
      ]);
      expect(await install('update.tar', 'fresh')).toEqual(['app']);
      expect(await app('fresh')).toBe(printed('2.0', 'fresh'));
    });

    test('its prefix builds nothing again, from its own bundle or a new one, and keeps its build tool', async () => {
      await released('configure --from source.tar -p lab');
      await current(`${BUNDLE} app@1 -o new.tar`);
      expect([await install('source.tar', 'lab'), await install('new.tar', 'lab')]).toEqual([[], []]);
      expect(await install('update.tar', 'lab')).toEqual(['app']);
      expect(await app('lab')).toBe(printed('2.0', 'lab'));
      expect(await install('new.tar', 'lab')).toEqual([]);
      expect(await app('lab')).toBe(printed('1.0', 'lab'));
      await current('brig prefix verify -p lab');
    });

    test('a --portable bundle builds with the compiler that it carries', async () => {
      await current(': > compiled');
      expect(await install('portable.tar', 'carried')).toEqual(expect.arrayContaining(['answer', 'app', 'zig']));
      expect(await app('carried')).toBe(printed('1.0', 'carried'));
      await current('test -s compiled; test ! -e carried/bin/zig');
    });

    test('its --portable prefix builds nothing again', async () => {
      await released('configure --from portable.tar -p zigs');
      await current(`${BUNDLE} app@1 --portable -o new-portable.tar`);
      expect([await install('portable.tar', 'zigs'), await install('new-portable.tar', 'zigs')]).toEqual([[], []]);
    });

    test('prebuilt packages are relocated, also those of an update with no sources', async () => {
      expect(await install('prebuilt.tar', 'anywhere')).toEqual([]);
      expect(await app('anywhere')).toBe(printed('1.0', 'anywhere'));
      expect(await install('no-sources.tar', 'anywhere')).toEqual([]);
      expect(await app('anywhere')).toBe(printed('2.0', 'anywhere'));
    });

    test('a prefix that it relocated and moved is kept, upgraded, moved again and rolled back', async () => {
      await released(
        'configure --from prebuilt.tar -p first; echo mine > first/notes; brig prefix move second -p first',
      );
      await sameValues('brig prefix list -p second --json');
      await sameValues('brig prefix verify -p second --json');
      const again = await current('configure --from prebuilt.tar -p second --json');
      expect(actionsIn(again)).toMatchObject({ answer: 'keep', app: 'keep' });
      expect(await install('no-sources.tar', 'second')).toEqual([]);
      await current('brig prefix move third -p second; test ! -e second; grep mine third/notes');
      expect(await app('third')).toBe(printed('2.0', 'third'));
      expect(await install('prebuilt.tar', 'third')).toEqual([]);
      expect(await app('third')).toBe(printed('1.0', 'third'));
      await current('brig prefix verify -p third');
    });

    test('its cache of sealed builds gives a bundle that installs over its prefix, and still serves it', async () => {
      await released('configure --from prebuilt.tar -p sealed');
      await current(`test -d .cache/brig/builds; ${BUNDLE} app@1 --prebuilt -o new-prebuilt.tar`);
      expect(await install('new-prebuilt.tar', 'sealed')).toEqual([]);
      expect(await app('sealed')).toBe(printed('1.0', 'sealed'));
      await released(`${BUNDLE} app@1 --prebuilt -o again.tar; cmp again.tar prebuilt.tar`);
    });
  });

  describe.skipIf(['cargo', 'git', 'pip3', 'zip'].some(lacksTool) || lacksFile(PIP_WHEELS))('crates and wheels', () => {
    const folder = scratch();
    const env = { CARGO_HOME: `${folder}/.cargo`, PIP_NO_INDEX: '1' };
    const { released, current, sameValues, install } = users(dist, folder, {
      ...env,
      PIP_FIND_LINKS: `${folder}/registry/wheels ${PIP_WHEELS}`,
    });
    const RUN = "rusty; python3 -c 'import shared; shared.main()'";

    beforeAll(async () => {
      await released(VENDORING);
      await released(`${BUNDLE} rusty snake -o vendored.tar; rm -r registry .cargo`);
    });

    test('its bundle is inspected whole, and builds with no registry', async () => {
      await sameValues('brig bundle inspect vendored.tar --json');
      expect(await install('vendored.tar', 'fresh')).toEqual(['rusty', 'snake']);
      expect(await current(`. fresh/env.sh; ${RUN}`)).toBe('rust 42\nwheel\n');
    });

    test('its cache gives a new bundle with no registry, and its prefix builds nothing again', async () => {
      await released('configure --from vendored.tar -p lab');
      await current(`${BUNDLE} rusty snake --offline -o new.tar`);
      expect([await install('vendored.tar', 'lab'), await install('new.tar', 'lab')]).toEqual([[], []]);
      expect(await current(`. lab/env.sh; ${RUN}`)).toBe('rust 42\nwheel\n');
    });
  });
}, '0.2.0');
