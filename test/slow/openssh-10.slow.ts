// Collects with OpenSSH 10's client, which words a dropped login differently from Debian 12's.
import { once } from 'node:events';
import { connect } from 'node:net';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { condaPrograms } from '../support/conda.ts';
import { brig, lacksRoot, lacksTool, scratch } from '../support/index.ts';
import { Lab } from '../support/sshd.ts';

describe.skipIf(lacksTool('micromamba') || lacksTool('sshd') || lacksRoot())('OpenSSH 10', () => {
  const lab = new Lab(scratch());
  const env = {};
  beforeAll(() => {
    env.PATH = `${condaPrograms('openssh=10')}:${process.env.PATH}`;
  }, 600_000);
  afterAll(() => lab.stop());

  /** Starts a collection from a server whose one place for a login is taken. */
  async function collectWhileBusy(name) {
    const { port, line } = await lab.start(name, { config: 'MaxStartups 1' });
    const blocker = connect(port, '127.0.0.1');
    await once(blocker, 'data');
    const args = ['fleet', 'collect', '--hosts', '-', '-F', lab.config, '--store', scratch(), '--json'];
    return { blocker, collecting: brig(args, { input: line, env }) };
  }

  test('a login that a busy server drops is tried again', async () => {
    const { blocker, collecting } = await collectWhileBusy('busy');
    setTimeout(() => blocker.destroy(), 2500);
    expect(JSON.parse((await collecting).stdout).hosts).toMatchObject([{ name: 'busy', outcome: 'new' }]);
  });

  test('a server that stays busy is named, with what to do', async () => {
    const { blocker, collecting } = await collectWhileBusy('full');
    const { code, stderr } = await collecting;
    blocker.destroy();
    expect([code, stderr]).toEqual([
      7,
      expect.stringMatching(/Connection (closed|reset) by 127\.0\.0\.1 port \d+.*MaxStartups/s),
    ]);
  });
});
