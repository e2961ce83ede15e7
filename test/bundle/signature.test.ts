import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  encodePublicKey,
  formatPublicKey,
  formatSecretKey,
  generateKey,
  readPublicKey,
  readSecretKey,
} from '../../src/bundle/minisign/keys.ts';
import { withBundle } from '../../src/bundle/read/read.ts';
import { sampleBundle } from '../support/bundle.ts';
import { brig, lacksTool, savedForms, scratch, sh } from '../support/index.ts';

const signingOf = (location, key) => withBundle(location, { key }, async (bundle) => bundle.signing);
const noPassword = () => Promise.reject(new Error('asked for a password'));

test('a key accepts its own signature, and nothing else', async () => {
  const [key, other] = [generateKey(), generateKey()];
  const [signed, unsigned] = [await sampleBundle('bundle.tar', { key }), await sampleBundle()];
  expect(await signingOf(signed.path, encodePublicKey(key))).toMatchObject({ verified: true });
  expect(await signingOf(signed.path)).toMatchObject({ verified: false });
  expect(await signingOf(unsigned.path)).toBeNull();
  const refusal = (text) => ({ exitCode: 5, message: expect.stringContaining(text) });
  await expect(signingOf(unsigned.path, encodePublicKey(key))).rejects.toMatchObject(refusal('not signed'));
  await expect(signingOf(signed.path, encodePublicKey(other))).rejects.toMatchObject(refusal('not by the given key'));
  const sameId = await sampleBundle('bundle.tar', { key: { ...other, id: key.id } });
  await expect(signingOf(sameId.path, encodePublicKey(key))).rejects.toMatchObject(refusal('does not match'));
});

test('keys read the same however they were saved, and one given for the other is explained', async () => {
  const key = generateKey();
  const folder = scratch();
  const [publicFile, secretFile] = [join(folder, 'a.pub'), join(folder, 'a.key')];
  for (const saved of Object.values(savedForms(formatPublicKey(key)))) {
    writeFileSync(publicFile, saved);
    expect(readPublicKey(publicFile)).toEqual({ id: key.id, point: key.point });
  }
  for (const saved of Object.values(savedForms(await formatSecretKey(key, undefined)))) {
    writeFileSync(secretFile, saved);
    expect(await readSecretKey(secretFile, noPassword)).toEqual(key);
  }
  expect(() => readPublicKey(secretFile)).toThrow('is a secret key');
  await expect(readSecretKey(publicFile, noPassword)).rejects.toThrow('is a public key');
});

test('keygen keeps the secret key private, and overwrites nothing', async () => {
  const cwd = scratch();
  const made = await brig(['bundle', 'keygen', '--no-password', '--json'], { cwd });
  expect(encodePublicKey(readPublicKey(join(cwd, 'brig.pub')))).toBe(JSON.parse(made.stdout).public_key);
  expect(statSync(join(cwd, 'brig.key')).mode & 0o077).toBe(0);
  const before = readFileSync(join(cwd, 'brig.key'));
  expect(await brig(['bundle', 'keygen', '-W'], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('already exists'),
  });
  expect(readFileSync(join(cwd, 'brig.key'))).toEqual(before);
  const unasked = await brig(['bundle', 'keygen', 'other'], { cwd });
  expect([unasked.code, unasked.stderr]).toEqual([2, expect.stringContaining('--no-password')]);
});

describe.skipIf(lacksTool('minisign'))('against minisign', () => {
  test('it checks what Brig signs with its key', async () => {
    const folder = scratch();
    sh('minisign -G -W -p a.pub -s a.key', folder);
    const { path } = await sampleBundle('bundle.tar', { key: await readSecretKey(join(folder, 'a.key'), noPassword) });
    expect(sh(`tar xf ${path}; minisign -V -p a.pub -m SHA256SUMS`, folder)).toContain('signature verified');
  });

  test.each(['', '-l'])("Brig checks what `minisign -S %s` signs afterwards with Brig's key", async (flag) => {
    const [keys, folder] = [scratch(), scratch()];
    await brig(['bundle', 'keygen', '-W'], { cwd: keys });
    sh(
      `tar xf ${(await sampleBundle()).path}; minisign -S ${flag} -s ${keys}/brig.key -t 'für März' -m SHA256SUMS`,
      folder,
    );
    const verify = () => brig(['bundle', 'verify', folder, '--key', join(keys, 'brig.pub')]);
    expect((await verify()).stdout).toContain('signed by the key');
    sh("sed -i.old 's/März/April/' SHA256SUMS.minisig; rm *.old", folder);
    expect((await verify()).code).toBe(5);
  });
});
