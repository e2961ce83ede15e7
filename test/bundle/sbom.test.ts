import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';
import { expect, test } from 'vitest';
import { formatSbom } from '../../src/bundle/format/sbom.ts';
import { composeBundle } from '../../src/bundle/write/compose.ts';
import { unpackProgram } from '../../src/executable/program.ts';
import { runtimePackage } from '../../src/executable/runtimes.ts';
import { sampleContents } from '../support/bundle.ts';
import { ROOT } from '../support/index.ts';

const SCHEMAS = join(ROOT, 'node_modules/@cyclonedx/cyclonedx-library/res/schema');
const schema = (name) => JSON.parse(readFileSync(join(SCHEMAS, `${name}.SNAPSHOT.schema.json`), 'utf8'));

const ajv = addFormats(new Ajv({ strict: false }));
// A reference that is valid as a URI is valid as an IRI.
ajv.addFormat('iri-reference', ajv.formats['uri-reference']).addFormat('idn-email', ajv.formats.email);
for (const name of ['spdx', 'jsf-0.82'])
  ajv.addSchema(schema(name), `http://cyclonedx.org/schema/${name}.SNAPSHOT.schema.json`);
const validate = ajv.compile(schema('bom-1.6'));

const { manifest } = composeBundle(await sampleContents({ targets: ['linux-x64', 'darwin-arm64'] }));

function sbomOf(changed = manifest) {
  const sbom = JSON.parse(formatSbom(changed, unpackProgram().libraries));
  expect(validate(sbom) ? [] : validate.errors).toEqual([]);
  return sbom;
}

test('each source has its version, licence, origin and hash', () => {
  const { sha256 } = manifest.entries.find((entry) => entry.path === 'sources/lib-1.0.tar.gz');
  expect(sbomOf().components.filter((component) => component.name === 'lib')).toMatchObject([
    {
      version: '1.0',
      licenses: [{ expression: 'MIT' }],
      externalReferences: [{ type: 'distribution', url: 'https://example.org/a%20b/lib-1.0.tar.gz' }],
      hashes: [{ alg: 'SHA-256', content: sha256 }],
    },
  ]);
});

test('it says what is inside each executable', () => {
  const { components, dependencies } = sbomOf();
  const inside = dependencies.find(({ ref }) => ref === 'bin/brig-darwin-arm64.gz').dependsOn;
  const named = (name) =>
    components.find((component) => component.name === name && inside.includes(component['bom-ref']));
  expect(named('@oven/bun-darwin-aarch64').hashes[0].content).toBe(runtimePackage('darwin-arm64').sha256);
  expect(named('@oven/bun-linux-x64')).toBeUndefined();
  expect(named('commander').licenses[0].license.text.content).toContain('Permission is hereby granted');
});

test('every reference is unique, and leads to a component', () => {
  const { components, dependencies, metadata } = sbomOf();
  const all = [metadata.component, ...components.flatMap((component) => [component, ...(component.components ?? [])])];
  const references = all.map((component) => component['bom-ref']);
  expect(new Set(references).size).toBe(references.length);
  expect(references).toEqual(expect.arrayContaining(dependencies.flatMap(({ ref, dependsOn }) => [ref, ...dependsOn])));
});

test.each([
  ['Public domain, mostly', 'git@example.org:team/lib.git'],
  ['(MIT OR Apache-2.0) AND BSD-3-Clause', 'debian:lib/1.0~rc1+dfsg'],
  [null, 'file:///home/zoë/100% [new]/lib.tar'],
])('it stays valid with the licence %s and the origin %s', (license, origin) => {
  const packages = manifest.packages.map((item) => ({ ...item, license, inputs: [{ ...item.inputs[0], origin }] }));
  expect(sbomOf({ ...manifest, packages }).components[0].properties).toContainEqual({
    name: 'brig:origin',
    value: origin,
  });
});

test('a dependency that two packages carry is listed once, and is required if either runs with it', () => {
  const [file] = manifest.packages.find(({ name }) => name === 'lib').inputs;
  const details = { name: 'six', version: '1.0', purl: 'pkg:pypi/six@1.0', license: 'BSD or so' };
  const packages = manifest.packages.map((item, index) => {
    const wheel = { ...file, id: 'six', origin: 'pypi:six@1.0', details: { ...details, build_only: index > 0 } };
    return { ...item, cpe: 'cpe:2.3:a:me:it', inputs: [{ ...file, origin: 'a:b' }, wheel] };
  });
  const { components, dependencies } = sbomOf({ ...manifest, packages });
  const listed = components.filter(({ name }) => name === 'six');
  expect(listed).toMatchObject([{ purl: details.purl, scope: 'required' }]);
  expect(packages.length).toBeGreaterThan(1);
  expect(dependencies.filter(({ dependsOn }) => dependsOn.includes(listed[0]['bom-ref']))).toHaveLength(
    packages.length,
  );
});
