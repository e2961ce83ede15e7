import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadManifest } from '../../src/bundle/read/load-manifest.ts';
import { sampleBundle } from '../support/bundle.ts';
import { savedForms, scratch } from '../support/index.ts';

const { id, manifest } = await sampleBundle();
const load = (content) => loadManifest(join(scratch({ 'brig.json': content }), 'brig.json'), {});

test('a manifest names its bundle however it was saved or indented', async () => {
  const forms = { ...savedForms(JSON.stringify(manifest, null, 4)), 'one line': JSON.stringify(manifest) };
  for (const [form, content] of Object.entries(forms)) expect((await load(content)).id, form).toBe(id);
});

test.each([
  ['cut', JSON.stringify(manifest).slice(0, 200), 'not valid JSON'],
  ['other JSON', '{"bomFormat": "CycloneDX"}', 'not a valid manifest'],
])('a manifest that is %s is bad input', async (_, content, cause) => {
  await expect(load(content)).rejects.toMatchObject({ exitCode: 2, message: expect.stringContaining(cause) });
});
