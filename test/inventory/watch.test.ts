import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { describeEvent } from '../../src/inventory/events/describe.ts';
import { EventLog, eventLine } from '../../src/inventory/events/log.ts';
import { loginTracker } from '../../src/inventory/events/logins.ts';
import { selectEvents } from '../../src/inventory/events/recent.ts';
import { captureTracker, portTracker } from '../../src/inventory/events/sockets.ts';
import { parseUtmp } from '../../src/inventory/parsers/logins.ts';
import { Probe } from '../../src/inventory/probe/probe.ts';
import { replaySource } from '../../src/inventory/probe/recording.ts';
import { BrigError } from '../../src/system/errors.ts';
import { BIN, exec, lacksNamespaces, lacksRoot, lacksTool, savedForms, scratch } from '../support/index.ts';
import { inOwnHost, recording } from './support.ts';

const gather = (args, cwd = scratch()) => exec(join(BIN, 'gather'), args, { cwd });
const lacksAny = (...tools) => lacksRoot() || lacksNamespaces() || tools.some((tool) => lacksTool(tool));
const eventsIn = (file) =>
  readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const named = (events, start) => events.filter(({ event }) => event.startsWith(start));
const SERVE =
  'use IO::Socket; $s = IO::Socket::INET->new(LocalPort => $ARGV[0], Listen => 1, ReuseAddr => 1); sleep $ARGV[1]';

describe.concurrent('on a real host', () => {
  test.skipIf(lacksAny('perl', 'setpriv'))("an ordinary user's watcher sees a port that is open for 3 s", async () => {
    const cwd = scratch({ 'serve.pl': SERVE, 'start.sh': 'perl serve.pl 8080 3 --token=hunter2; :\n' });
    await inOwnHost(
      `chmod 777 .; cp "$(command -v gather)" .; user='setpriv --reuid 65534 --regid 65534 --clear-groups'
      perl serve.pl 7000 99 & old=$!; wait_for grep ' 0A ' /proc/net/tcp
      $user ./gather --watch events >/dev/null 2>&1 & watcher=$!; wait_for grep watch_started events
      kill -HUP $watcher; kill $old; $user sh start.sh; wait_for grep 'port_closed.*8080' events
      kill $watcher; wait $watcher`,
      cwd,
    );
    const events = eventsIn(join(cwd, 'events'));
    const holder = { user: 'nobody', executable: '/usr/bin/perl', parent_script: `${cwd}/start.sh` };
    expect(events).toMatchObject([
      { format: 1, event: 'watch_started' },
      { event: 'port_closed', port: 7000, user: 'root' },
      {
        event: 'port_opened',
        protocol: 'tcp',
        port: 8080,
        command: 'perl serve.pl 8080 3 --token=[secret]',
        ...holder,
      },
      { event: 'port_closed', port: 8080, ...holder },
      { event: 'watch_stopped' },
    ]);
    expect(statSync(join(cwd, 'events')).mode & 0o777).toBe(0o600);
    expect(existsSync(join(cwd, '.events.lock'))).toBe(false);
  });

  test.skipIf(lacksAny('tcpdump', 'perl'))(
    'captures, restarts and files reach a full inventory, and no other',
    async () => {
      const cwd = scratch({
        'serve.pl': SERVE,
        'etc/a.conf': '1',
        'etc/b.conf': '',
        'etc/c.conf': '',
        'etc/d.key': '1',
        'etc/same': '',
      });
      await inOwnHost(
        `perl serve.pl 7000 99 & old=$!; wait_for grep ' 0A ' /proc/net/tcp
      gather --watch etc/events --config-file etc & watcher=$!; wait_for grep watch_started etc/events
      gather --watch etc/events 2>second || echo "exit $?" >>second
      kill -STOP $watcher; kill $old; wait $old || :; perl serve.pl 7000 99 & wait_for grep ' 0A ' /proc/net/tcp
      echo 2 >new; mv new etc/a.conf; rm etc/b.conf; chmod 600 etc/c.conf; printf 2 >etc/d.key; mkdir etc/e; : >etc/e/f; touch etc/same
      kill -CONT $watcher
      tcpdump -i a0 -w /dev/null 2>/dev/null & capture=$!
      wait_for grep capture_opened etc/events; kill -9 $capture; wait_for grep capture_closed etc/events
      kill $watcher; wait $watcher
      gather --full --only events --events etc/events -o full.json; gather --events etc/events -o shared.json 2>warning`,
        cwd,
      );
      const text = (name) => readFileSync(join(cwd, name), 'utf8');
      const { events } = JSON.parse(text('full.json'));
      expect(events).toEqual(eventsIn(join(cwd, 'etc/events')).map(({ format, ...event }) => event));
      expect(named(events, 'capture').map(describeEvent)).toEqual([
        expect.stringMatching(/^capture on a0 opened by tcpdump \(user /),
        expect.stringMatching(/^capture on a0 closed for tcpdump /),
      ]);
      expect(named(events, 'port').map(({ event }) => event)).toEqual(['port_closed', 'port_opened']);
      const files = named(events, 'file').filter(({ path }) => path.startsWith(cwd));
      expect(files.map(({ event, path }) => `${event} ${path.slice(cwd.length)}`).sort()).toEqual([
        'file_added /etc/e/f',
        'file_changed /etc/a.conf',
        'file_changed /etc/c.conf',
        'file_changed /etc/d.key',
        'file_removed /etc/b.conf',
      ]);
      expect(text('second')).toMatch(/already writing events[\s\S]*exit 2/);
      expect(JSON.parse(text('shared.json'))).not.toHaveProperty('events');
      expect(text('warning')).toContain('withhold events');
    },
  );

  test.skipIf(lacksAny('sshd', 'ssh'))('each SSH login is one event, with a terminal or without', async () => {
    const cwd = scratch();
    await inOwnHost(
      `mount -t tmpfs none /run; mount -t tmpfs none /var/log; mkdir /run/sshd; : >/run/utmp; : >/var/log/wtmp
      ssh-keygen -q -t ed25519 -N '' -f key
      /usr/sbin/sshd -f /dev/null -h $PWD/key -o AuthorizedKeysFile=$PWD/key.pub -o StrictModes=no -o ListenAddress=127.0.0.1
      gather --watch events & watcher=$!; wait_for grep watch_started events
      login='ssh -F /dev/null -i key -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null root@127.0.0.1'
      $login -tt sleep 99 </dev/null >/dev/null 2>&1 & wait_for grep '"login"' events
      $login sleep 99 </dev/null >/dev/null 2>&1 & wait_for sh -c '[ $(grep -c \\"login\\" events) -gt 1 ]'
      sleep 2; kill $watcher; wait $watcher`,
      cwd,
    );
    expect(named(eventsIn(join(cwd, 'events')), 'login').map(describeEvent)).toEqual([
      expect.stringMatching(/^root logged in on pts\/\d+/),
      'root logged in',
    ]);
  });

  test.skipIf(lacksAny('perl'))('events wait while the disk is full', async () => {
    const cwd = scratch({ 'serve.pl': SERVE });
    const output = await inOwnHost(
      `mkdir small; mount -t tmpfs -o size=16k none small
      gather --watch small/events 2>errors & wait_for grep watch_started small/events
      : >small/events; cat /dev/zero >small/filler 2>/dev/null || :
      perl serve.pl 7000 99 & wait_for grep 'no space' errors; rm small/filler; wait_for grep 7000 small/events; cat small/events`,
      cwd,
    );
    expect(JSON.parse(output)).toMatchObject({ event: 'port_opened', port: 7000 });
  });
});

/** What a tracker reports as the host goes through these states. */
async function changesOf(tracker, platform, ...states) {
  const changes = [];
  for (const texts of states) {
    const session = {
      source: replaySource(recording(platform, texts)),
      isRemote: () => false,
      leadsToRemote: () => false,
    };
    changes.push(...(await tracker(new Probe({ ...session, shared: new Map() }, Number.POSITIVE_INFINITY).quiet)));
  }
  return changes.map(describeEvent);
}

test('on FreeBSD, from recordings, where a program that fails closes nothing', async () => {
  const idle = { 'netstat-an': '', 'netstat-B': '', who: '' };
  const busy = {
    'netstat-an': 'tcp4 0 0 *.80 *.* LISTEN\n',
    sockstat: 'www nginx 9 6 tcp4 *:80 *:*\n',
    'netstat-B': 'Pid Netif Flags Recv Drop Match Sblen Hblen Command\n9 ix0 p 1 0 1 0 0 zeek\n',
    who: 'ann pts/0 May  1 12:00 (192.0.2.4)\n',
  };
  const seen = (tracker) => changesOf(tracker(), 'FreeBSD', idle, busy, {}, busy, idle);
  expect((await Promise.all([portTracker, captureTracker, loginTracker].map(seen))).flat()).toEqual([
    'port 0.0.0.0:80/tcp opened by nginx (user www)',
    'port 0.0.0.0:80/tcp closed for nginx (user www)',
    'capture on ix0 opened by zeek',
    'capture on ix0 closed for zeek',
    'ann logged in on pts/0 from 192.0.2.4',
  ]);
});

test("logind's session and sshd's process are one login, and a cron job is none", async () => {
  const later = {
    '/run/systemd/sessions/4': 'USER=ann\nCLASS=user\nSERVICE=sshd\nREMOTE_HOST=192.0.2.4\nLEADER=8\n',
    '/run/systemd/sessions/c5': 'USER=root\nCLASS=background\nSERVICE=cron\n',
    '/proc/9/comm': 'sshd-session\n',
    '/proc/9/cmdline': 'sshd-session: ann@pts/1\0',
  };
  const changes = await changesOf(loginTracker(), 'Linux', {}, later, later);
  // wtmp is this machine's own, where other tests may log in.
  expect(changes.filter((line) => !line.startsWith('collector '))).toEqual(['ann logged in from 192.0.2.4']);
});

test('the file stays under its limit, and keeps the newest whole lines', async () => {
  const file = join(scratch(), 'events');
  writeFileSync(file, '{"format":1,"time":"20', { mode: 0o644 });
  const log = new EventLog(file, 2 ** 14);
  let port = 0;
  for (const count of [1, 1, 100, 100, 100, 5000, 1, 100]) {
    await log.write(Array.from({ length: count }, () => ({ event: 'port_opened', port: ++port, command: 'é' })));
    expect([statSync(file).size <= 2 ** 14, statSync(file).mode & 0o777]).toEqual([true, 0o600]);
    const ports = selectEvents(readFileSync(file, 'utf8'), file, new Date())[0].map((event) => event.port);
    expect(ports).toEqual(ports.map((_, at) => port - ports.length + 1 + at));
    expect(ports.length).toBeGreaterThanOrEqual(Math.min(port, 50));
  }
  expect(eventsIn(file).at(-1).port).toBe(port);
});

describe('--events', () => {
  const daysAgo = (days, port = 1) =>
    eventLine({ event: 'port_opened', port }, new Date(Date.now() - days * 86_400_000));
  const read = async (content) => {
    const { stdout, stderr, code } = await gather(
      ['--full', '--only', 'events', '--events', 'e'],
      scratch(content === undefined ? {} : { e: content }),
    );
    const { events, status } = JSON.parse(stdout);
    return { ports: events?.map(({ port }) => port), ...status.events, stderr, code };
  };

  test.each(Object.entries(savedForms(daysAgo(8, 1) + daysAgo(6, 2) + daysAgo(0, 3))))(
    'has the last week, saved with %s',
    async (_, text) => {
      expect(await read(text)).toEqual({ ports: [2, 3], state: 'ok', stderr: '', code: 0 });
    },
  );

  test('says what it left out', async () => {
    const { ports, reason } = await read(`${daysAgo(0).repeat(1001)}${daysAgo(0, 'text')}${daysAgo(0, 2)}{"form`);
    expect([ports.length, ports.at(-1), reason]).toEqual([
      1000,
      2,
      'has only the last 1,000 events; 2 damaged lines left out',
    ]);
  });

  test.each([
    [undefined, 'no such file'],
    ['root:x:0:0\n', 'not a file that gather --watch wrote'],
    [daysAgo(0).replace(':1,', ':2,'), 'newer than this Brig reads'],
  ])('a bad file %j fails its section alone', async (content, cause) => {
    const names = expect.stringContaining(cause);
    expect(await read(content)).toEqual({ state: 'failed', reason: names, stderr: names, code: 0 });
  });

  test('no text or bytes make the parsers fail in another way', () => {
    fc.assert(
      fc.property(
        fc.array(fc.oneof(fc.json(), fc.string(), fc.constant(daysAgo(0)))),
        fc.uint8Array({ minLength: 384, maxLength: 900 }),
        (lines, bytes) => {
          expect(parseUtmp(Buffer.from([7, 0, ...bytes])).length).toBeLessThan(3);
          try {
            expect(selectEvents(lines.join('\n'), 'e', new Date())[0].every(({ port }) => port === 1)).toBe(true);
          } catch (error) {
            expect(error).toBeInstanceOf(BrigError);
          }
        },
      ),
    );
  });
});

test.each([
  [['--watch', 'notes'], 'is not a file of events'],
  [['--watch', '.'], 'not a regular file'],
  [['--watch', 'no/where'], 'no such file or folder'],
  [['--watch', 'e', '-o', 'x'], "can't be used with --output"],
  [['--watch', 'e', '--schedule', '--at', '3'], "can't be used with --at"],
  [['--watch', 'e', '--max-size', '1G'], 'from 16 KiB to 64 MiB'],
  [['--max-size', '1M'], 'needs --watch'],
])('%j is refused, and nothing is lost', async (args, cause) => {
  const cwd = scratch({ notes: 'mine\n' });
  expect(await gather(args, cwd)).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  expect([readFileSync(join(cwd, 'notes'), 'utf8'), existsSync(join(cwd, 'e'))]).toEqual(['mine\n', false]);
});

test.skipIf(lacksTool('systemd-analyze'))(
  '--schedule prints a unit that systemd accepts, and the other kinds',
  async () => {
    const cwd = scratch();
    const service = async (...kind) =>
      (await gather(['--watch', 'my events', '--config-file', 'etc', '--schedule', ...kind], cwd)).stdout;
    const unit = await service();
    expect(unit).toContain(` --config-file ${cwd}/etc --watch "${cwd}/my events"\nRestart=always`);
    writeFileSync(join(cwd, 'brig-watch.service'), unit);
    expect(await exec('systemd-analyze', ['verify', join(cwd, 'brig-watch.service')])).toMatchObject({ code: 0 });
    expect(await service('cron')).toMatch(/^@reboot \/.* --watch '\/.*my events'\n$/);
    expect(await service('launchd')).toMatch(/brig\.watch[\s\S]*KeepAlive/);
    expect(existsSync(join(cwd, 'my events'))).toBe(false);
  },
);
