import { chmodSync, readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import PostalMime from 'postal-mime';
import { afterEach, beforeAll, describe, expect, it } from 'vitest';
import { inventoryOf, listed, startMailServer } from '../support/fleet.ts';
import { BIN, brig, exec, lacksNamespaces, lacksTool, ROOT, scratch, sh } from '../support/index.ts';
import { privateAuthority } from '../support/servers.ts';
import { freePort } from '../support/sshd.ts';

let server: Awaited<ReturnType<typeof startMailServer>>;
afterEach(() => server?.close());

describe('gather --mail', () => {
  it('reaches a store through SMTP', async () => {
    server = await startMailServer();
    const sent = await brig(['gather', '--full', '--mail', 'fleet@example.org', '--smtp', server.address]);
    expect(sent).toMatchObject({ code: 0, stdout: '' });
    const store = scratch();
    await brig(['fleet', 'add', '-', '--store', store], { input: server.messages[0].raw });
    expect(await listed(store)).toMatchObject([{ name: hostname() }]);
  });

  it('filters without --full, and sends JSON whatever the format', async () => {
    server = await startMailServer();
    await brig([
      'gather',
      '--format=text',
      '--mail=fleet@example.org',
      '--from=lab@example.org',
      `--smtp=${server.address}`,
    ]);
    const { subject, attachments } = await PostalMime.parse(server.messages[0].raw);
    const { uuid, system } = JSON.parse(Buffer.from(attachments[0].content));
    expect([subject, system.hostname]).toEqual([`Brig inventory of ${uuid}`, undefined]);
  });

  it('hands the message to sendmail, and reports its failure', async () => {
    const folder = scratch({
      sendmail: '#!/bin/sh\necho "$@" > "$0.args"; cat > "$0.message"; echo no queue >&2; exit $STATUS\n',
    });
    chmodSync(join(folder, 'sendmail'), 0o755);
    const send = (STATUS) =>
      brig(['gather', '--mail', 'root,b@example.org'], { env: { STATUS, PATH: `${folder}:/bin:/usr/bin` } });
    expect((await send('0')).code).toBe(0);
    expect(readFileSync(join(folder, 'sendmail.args'), 'utf8')).toBe('-i -- root b@example.org\n');
    const message = readFileSync(join(folder, 'sendmail.message'), 'utf8');
    expect(message).toMatch(/^From: Brig <brig@localhost>\nTo: <root>, b@example.org$/m);
    expect(message).not.toContain('\r');
    expect(await send('75')).toMatchObject({ code: 4, stderr: expect.stringMatching(/exited with 75\nno queue/) });
  });

  it('keeps its copy when the server is down', async () => {
    const file = join(scratch(), 'copy.json');
    const { code } = await brig(['gather', '-o', file, '--mail=a@example.org', `--smtp=127.0.0.1:${await freePort()}`]);
    expect([code, JSON.parse(readFileSync(file)).format]).toEqual([4, 1]);
  });

  it.each(['a@example.org\nBcc: b@example.org', '-oQ/tmp', '|cat', 'two words', 'a@'])(
    'refuses the address %j',
    async (address) => {
      server = await startMailServer();
      const result = await brig(['gather', `--mail=${address}`, '--smtp', server.address]);
      expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining('is not a mail address') });
    },
  );
});

describe('fleet mail', () => {
  const cwd = scratch();
  const mail = (args, env) => brig(['fleet', 'mail', '--store=store', ...args], { cwd, env });
  beforeAll(async () => {
    const listeners = [{ protocol: 'tcp', address: '0.0.0.0', port: 6667 }];
    const all = [inventoryOf('db'), inventoryOf('web', { listeners: [] }), inventoryOf('web', { day: 1, listeners })];
    for (const one of all) await brig(['fleet', 'add', '-', '--store=store'], { cwd, input: JSON.stringify(one) });
  });

  it('sends the overview and the changes', async () => {
    server = await startMailServer();
    expect((await mail(['a@example.org', '--to', 'b@example.org'], { BRIG_SMTP: server.address })).code).toBe(0);
    expect(server.messages[0].to).toEqual(['a@example.org', 'b@example.org']);
    const { text, html } = await PostalMime.parse(server.messages[0].raw);
    for (const body of [text, html]) for (const word of ['db', 'web', '6667']) expect(body).toContain(word);
  });

  it('leaves out changes from before --since', async () => {
    expect((await mail(['--dry-run', '--since=2d'])).stdout).toContain('6667');
    expect((await mail(['--dry-run', '--since=2999-01-01'])).stdout).not.toContain('6667');
  });

  it('names a recipient that the server refuses', async () => {
    server = await startMailServer({
      onRcptTo: ({ address }, _, done) => done(address.startsWith('gone') ? new Error('unknown') : null),
    });
    const some = await mail(['a@example.org', 'gone@example.org', '--smtp', server.address]);
    expect(some).toMatchObject({ code: 7, stderr: expect.stringContaining('refused gone@example.org') });
    expect((await mail(['gone@example.org', '--smtp', server.address])).code).toBe(4);
  });

  const reply = (responseCode, text) => Object.assign(new Error(text), { responseCode });
  const afterData = (error) => (stream, _, done) => stream.resume().on('end', () => done(error));
  const forGrey = ({ address }, _, done) => done(address.startsWith('grey') ? reply(450, '4.2.0 Greylisted') : null);

  it.each([
    [
      '450 for all',
      ['grey@example.org'],
      { onRcptTo: forGrey },
      4,
      /grey@example.org \(450 4.2.0 Greylisted\).*later/s,
    ],
    ['450 for one', ['a@example.org', 'grey@example.org'], { onRcptTo: forGrey }, 7, /450 4.2.0 Greylisted.*later/s],
    [
      '552 for the size',
      ['root'],
      { onData: afterData(reply(552, 'Too big')) },
      4,
      /the message \(552 Too big\).*too large/s,
    ],
    [
      '552 for a quota',
      ['root'],
      { onRcptTo: (_, __, done) => done(reply(552, '5.2.2 Over quota')) },
      4,
      /552 5.2.2.*is full/s,
    ],
    [
      '554 for relaying',
      ['root'],
      { onRcptTo: (_, __, done) => done(reply(554, '5.7.1 Relay denied')) },
      4,
      /554.*policy/s,
    ],
    [
      '553 for the sender',
      ['root'],
      { onMailFrom: (_, __, done) => done(reply(553, 'No')) },
      4,
      /sender \(553 No\).*--from/s,
    ],
    ['421 at the start', ['root'], { onConnect: (_, done) => done(reply(421, 'Busy')) }, 4, /421 Busy.*later/s],
    ['530 for a login', ['root'], { authOptional: false }, 4, /530.*BRIG_SMTP_PASSWORD/s],
  ])('reports %s with its code, its reason and the right hint', async (_, to, options, code, pattern) => {
    server = await startMailServer(options);
    const addresses = to.map((name) => (name.includes('@') ? name : `${name}@example.org`));
    expect(await mail([...addresses, '--smtp', server.address])).toMatchObject({
      code,
      stderr: expect.stringMatching(pattern),
    });
  });

  it.skipIf(lacksTool('openssl') || lacksNamespaces())('starts with TLS on port 465', async () => {
    const { caFile, key, cert } = privateAuthority();
    // Port 465 is free, and may be used, only in a network namespace of the test's own.
    const script = `import { execFile } from 'node:child_process';
      import { SMTPServer } from 'smtp-server';
      const [key, cert, program, ...args] = process.argv.slice(1);
      const onData = (stream, { secure }, done) => stream.resume().on('end', () => done(void console.log(secure)));
      new SMTPServer({ secure: true, key, cert, authOptional: true, disableReverseLookup: true, onData })
        .listen(465, '127.0.0.1', () => execFile(program, args, (error) => process.exit(error?.code ?? 0)));`;
    const command = [`${BIN}/brig`, 'fleet', 'mail', 'a@example.org', `--store=${cwd}/store`, '--smtp=127.0.0.1:465'];
    const node = [process.execPath, '--input-type=module', '-e', script, '--', `${key}`, `${cert}`, ...command];
    const options = { cwd: ROOT, env: { NODE_EXTRA_CA_CERTS: caFile } };
    const outcome = await exec(
      'unshare',
      ['-rn', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh', ...node],
      options,
    );
    expect(outcome).toMatchObject({ code: 0, stdout: 'true\n' });
  });

  it.skipIf(lacksTool('openssl')).each(['smtp', 'smtps'])(
    'logs in over %s, to a server that it can trust',
    async (scheme) => {
      const subject = '-subj /CN=localhost -addext subjectAltName=IP:127.0.0.1';
      sh(`openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert ${subject}`, cwd);
      server = await startMailServer({
        secure: scheme === 'smtps',
        key: readFileSync(join(cwd, 'key')),
        cert: readFileSync(join(cwd, 'cert')),
        onAuth: ({ username, password }, _, done) =>
          password === 'right' ? done(null, { user: username }) : done(new Error('no')),
      });
      const args = ['a@example.org', '--smtp', `${scheme}://ops@${server.address}`];
      const trusting = { NODE_EXTRA_CA_CERTS: join(cwd, 'cert') };
      expect((await mail(args, { BRIG_SMTP_PASSWORD: 'right' })).stderr).toContain('NODE_EXTRA_CA_CERTS');
      expect((await mail(args, { ...trusting, BRIG_SMTP_PASSWORD: 'wrong' })).stderr).toContain('BRIG_SMTP_PASSWORD');
      await mail(args, { ...trusting, BRIG_SMTP_PASSWORD: 'right' });
      expect(server.messages).toMatchObject([{ secure: true, user: 'ops' }]);
    },
  );
});
