// A folder of tiny recipes and a prefix, for the tests of building.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { stringify } from 'smol-toml';
import { installPlan } from '../../src/building/install.ts';
import { buildPrebuilt } from '../../src/building/prebuilt/prebuilt.ts';
import { describeRehearsal } from '../../src/building/sealed/rehearse.ts';
import { withSealedBuilder } from '../../src/building/sealed/sealed.ts';
import { hostTarget } from '../../src/executable/targets.ts';
import { withPrebuilt } from '../../src/plan/model.ts';
import { resolvePlan } from '../../src/plan/resolve.ts';
import { loadCatalogue } from '../../src/recipes/catalogue.ts';
import { sha256 } from '../../src/system/hash.ts';
import { scratch, sh } from './index.ts';

/** A step that installs a shell script. */
export function script(name, body) {
  return `mkdir -p "$DESTDIR$PREFIX/bin"; cd "$DESTDIR$PREFIX/bin"; printf '#!/bin/sh\\n%s\\n' '${body}' > ${name}; chmod +x ${name}`;
}

export function newLab(prefixName = 'prefix') {
  const folder = scratch({ built: '' });
  const [recipes, prefix, cache] = ['recipes', prefixName, 'cache'].map((name) => join(folder, name));
  mkdirSync(recipes);
  const fetched = [];
  const plan = (requests, options) =>
    resolvePlan({ catalogue: loadCatalogue([recipes]), requests: [requests].flat() }, hostTarget(), options);
  const paths = new Map();
  const pinOne = (planned) => {
    const [{ url, sha256 }] = planned.recipe.sources;
    fetched.push(planned.recipe.name);
    paths.set(sha256, fileURLToPath(url));
    return {
      ...planned,
      inputs: [{ id: '.', name: 'source.tar', sha256, size: 0, kind: 'file', origin: url, commit: null }],
    };
  };
  const supplier = { pin: async (packages) => packages.map(pinOne), fileOf: (hash) => paths.get(hash) };
  const lab = {
    ...{ folder, recipes, prefix, cache, fetched, plan, supplier },
    /** Writes a recipe whose source holds `files`. By default it installs a program that prints its name and version. */
    add(name, { version = '1', files = { README: name }, steps, before = [], build, test, ...rest } = {}) {
      const archive = join(recipes, `${name}.tar`);
      const tree = scratch(Object.fromEntries(Object.entries(files).map(([path, text]) => [`top/${path}`, text])));
      sh(`find top -exec touch -t 202001010000 {} + && tar cf '${archive}' top`, tree);
      const table = {
        name,
        version,
        source: [{ url: `${name}.tar`, sha256: sha256(readFileSync(archive)) }],
        build: {
          // A sealed build can't see this file.
          before: [`[ ! -e ${folder}/built ] || echo ${name} >> ${folder}/built`, ...before],
          ...(!build?.system && { steps: steps ?? [script(name, `echo ${name} ${version}`)] }),
          ...build,
        },
        ...(test && { test: { run: test } }),
        ...rest,
      };
      writeFileSync(join(recipes, `${name}.toml`), stringify(table));
      return lab;
    },
    write(name, table) {
      writeFileSync(join(recipes, `${name}.toml`), stringify({ name, version: '1', ...table }));
      return lab;
    },
    /** `prebuilt` is what `prebuild` gave. */
    install(requests, { prebuilt, ...options } = {}) {
      for (const { archive } of prebuilt?.packages ?? []) paths.set(archive.sha256, archive.path);
      const planned = prebuilt ? withPrebuilt(plan(requests), prebuilt) : plan(requests);
      return installPlan(planned, { prefix, jobs: 2, ...supplier, ...options });
    },
    async rehearse(requests, options) {
      const plans = [{ plan: plan(requests), ...supplier }];
      const knownRecipes = loadCatalogue([recipes]).definitions.map((each) => each.as({ target: hostTarget() }));
      return withSealedBuilder({ cache, knownRecipes, ...options }, async (builder) => {
        const results = await builder.build(plans);
        return { ...describeRehearsal(results, !builder.unsealedBecause), results };
      });
    },
    async prebuild(requests, options) {
      const plans = [{ plan: plan(requests), ...supplier }];
      const build = (builder) => buildPrebuilt(builder, plans, { prefix, ...options });
      return (await withSealedBuilder({ cache, ...options }, build))[0];
    },
    /** What has been built since the last call, in order. */
    built() {
      const names = readFileSync(join(folder, 'built'), 'utf8').split('\n').filter(Boolean);
      writeFileSync(join(folder, 'built'), '');
      return names;
    },
    run: (command) => sh(`PATH='${prefix}/bin':$PATH; ${command}`).trim(),
    has: (path) => existsSync(join(prefix, path)),
    /** The arguments for the compiled configure. */
    flags: ['--recipes', recipes, '--prefix', prefix, '--sources', 'file'],
  };
  return lab;
}

export function actionsOf({ packages }) {
  return Object.fromEntries(packages.map(({ name, action }) => [name, action]));
}

/** A shared library, and a program that is linked to it with no flags of its own. */
export function addLibraryAndProgram(lab) {
  lab.add('libanswer', {
    tools: ['cc'],
    files: { 'answer.c': 'int answer(void) { return 42; }', 'answer.h': 'int answer(void);' },
    steps: [
      'mkdir -p "$DESTDIR$PREFIX/lib" "$DESTDIR$PREFIX/include" && cp answer.h "$DESTDIR$PREFIX/include"',
      'cc -g -shared -fPIC -Wl,-soname,libanswer.so.1 -o "$DESTDIR$PREFIX/lib/libanswer.so.1" answer.c',
      'ln -s libanswer.so.1 "$DESTDIR$PREFIX/lib/libanswer.so"',
    ],
  });
  return lab.add('ask', {
    tools: ['cc'],
    depends: { libanswer: '*' },
    files: { 'ask.c': '#include <answer.h>\n#include <stdio.h>\nint main(void) { printf("%d\\n", answer()); }' },
    steps: ['mkdir -p "$DESTDIR$PREFIX/bin"', 'cc -g -o "$DESTDIR$PREFIX/bin/ask" ask.c -lanswer'],
    test: 'ask',
  });
}
