// Prebuilds shipped programs with the portable GCC, and uses them on a minimal Debian 11 at a prefix of its own.
// With BRIG_SLOW_CACHE=FOLDER, the builds and the system are kept.
import { describe, expect, test } from 'vitest';
import { lacksNamespaces, lacksRoot, lacksTool } from '../support/index.ts';
import { minimalDebian11 } from '../support/minimal-system.ts';
import { CACHE, INSTALL, offlineMachine, withConda } from '../support/trip.ts';

const RETRY = 'retry() { for n in $(seq 60); do "$@" && return; sleep 1; done; return 1; }';

/** A script that uses each, and what it prints. */
const USES = {
  default: [
    'brig traces make --size 100K -o t.pcap >&2; tcpdump -nr t.pcap -c 1 | wc -l; lstopo - | grep -c ^Machine; statgrab mem.total',
    /^1\n1\nmem.total = [1-9]/,
  ],
  iperf3: ['iperf3 -s -1 -B 127.0.0.1 >&2 & retry iperf3 -c 127.0.0.1 -n 1M >out; wait; grep -c receiver out', /^1$/m],
  // This user's shell is nologin.
  tmux: [
    `export SHELL=/bin/sh LC_ALL=C.UTF-8 TMUX_TMPDIR=$HOME; tmux new-session -d -s one; tmux send-keys -t one 'echo is $((6 * 7))' Enter
    shown() { tmux capture-pane -p -t one | grep 'is 42'; }; retry shown || tmux capture-pane -p -t one; tmux kill-server`,
    /is 42$/m,
  ],
  curl: [
    `openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout key -out cert; echo served >page
    openssl s_server -accept 127.0.0.1:8443 -key key -cert cert -WWW -quiet >&2 &
    retry curl -sS --cacert cert --resolve localhost:8443:127.0.0.1 https://localhost:8443/page; kill $!`,
    /^served$/m,
  ],
};

describe.skipIf(lacksRoot() || lacksNamespaces() || ['debootstrap', 'micromamba'].some(lacksTool))(
  'prebuilt with GCC',
  () => {
    test.each(Object.keys(USES))(
      '%s needs no more than glibc 2.17, and works',
      async (name) => {
        const machine = offlineMachine(await minimalDebian11());
        const result = await machine.bundle([
          name,
          '--prebuilt',
          '--portable',
          '--no-sources',
          ...withConda(),
          ...CACHE,
        ]);
        expect(result.compilers).toEqual([{ target: 'linux-x64', compiler: expect.stringMatching(/^gcc /) }]);
        expect(result.requires.prebuilt).toMatchObject({
          glibc: expect.stringMatching(/^2\.(\d|1[0-7])\b/),
          processor: [],
        });
        const [script, printed] = USES[name];
        expect(await machine.run(`${INSTALL}; . lab/env.sh; ${RETRY}; ${script}`)).toMatch(printed);
      },
      7_200_000,
    );
  },
);
