import { expect, test } from 'vitest';
import { newLab } from '../support/lab.ts';

test('a program that is installed straight into DESTDIR goes to bin', async () => {
  const steps = ['install -m 755 app "$DESTDIR/app"'];
  const lab = newLab().add('app', { files: { app: '#!/bin/sh\necho ran\n' }, steps, build: { collect: ['bin/app'] } });
  await lab.install('app');
  expect(lab.run('app')).toBe('ran');
  expect(lab.has('app')).toBe(false);
});
