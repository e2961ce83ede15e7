// The real fapolicyd, with the rules that RHEL turns on. It runs only inside QEMU, in a guest with no network, because
// it would refuse programs on this machine too.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lacksGuest, runInGuest } from '../support/guest.ts';
import { brig, scratch } from '../support/index.ts';
import { addLibraryAndProgram, newLab } from '../support/lab.ts';
import { succeed } from '../support/trip.ts';

/** The package is only unpacked, so that no script of its own starts the daemon here. A list stands in for rpm's database. */
const PREPARE = `(cd ..; apt-get -qq download fapolicyd; dpkg-deb -x fapolicyd*.deb daemon); cp -a ../daemon/usr ../daemon/etc .
rm usr/bin/tar; mkdir -p var/lib/fapolicyd; echo fapolicyd:x:999: >> etc/group; install -d -o 1000 opt/lab opt/source
for number in 10 20 21 30 40 41 42 70 72 90 95; do cp usr/share/fapolicyd/sample-rules/$number-* etc/fapolicyd/rules.d; done
sed -i -E 's/^trust = .*/trust = file/; s/^([ug]id) = .*/\\1 = root/; s/^integrity = .*/integrity = size/' etc/fapolicyd/fapolicyd.conf
find usr/bin usr/sbin usr/lib -type f -printf '/%p %s ${'0'.repeat(64)}\\n' > etc/fapolicyd/trust.d/system`;

const SCRIPT = `mkdir /run/fapolicyd
reload() {
  [ -z "$daemon" ] || { kill $daemon; wait $daemon; }
  fagenrules > /dev/null; fapolicyd --debug-deny > /run/log 2>&1 & daemon=$!
  until grep -qs 'Starting to listen' /run/log; do kill -0 $daemon || { cat /run/log; busybox poweroff -f; }; sleep 1; done
  echo $daemon > /run/fapolicyd.pid; rm /run/log
}
reload
step refused 'sh /media/prebuilt.tar --prefix /opt/lab || echo exit $?'
sed -n 's/^  allow/allow/p' /run/refused > /etc/fapolicyd/rules.d/25-brig.rules
sed 'p; s,/opt/lab/,/opt/source/,' -i /etc/fapolicyd/rules.d/25-brig.rules; reload
step installed 'sh /media/prebuilt.tar --prefix /opt/lab; /opt/lab/bin/ask'
step built 'sh /media/source.tar --prefix /opt/source; /opt/source/bin/ask'
step hashes '/opt/lab/bin/brig prefix hashes'
cp /run/hashes /etc/fapolicyd/trust.d/brig; rm /etc/fapolicyd/rules.d/25-brig.rules; reload
step trusted '. /opt/lab/env.sh; ask; brig traces make t.pcap --size 20K; benchmark --command "ask {trace}" -r t.pcap --runs 2; package'
step gathered '/opt/lab/bin/gather --only toolchain --timeout 120 | grep fapolicyd'
step unlisted '/opt/source/bin/ask || echo exit $?'
step update '/opt/lab/bin/configure --from /media/update.tar || echo exit $?; /opt/lab/bin/ask'
echo "@@ root"; /opt/lab/bin/gather --only toolchain --timeout 120 | grep fapolicyd; echo @@`;

test.skipIf(lacksGuest())(
  "fapolicyd refuses Brig until its administrator follows Brig's advice",
  async () => {
    const [cwd, lab] = [scratch(), addLibraryAndProgram(newLab())];
    const bundle = (name, ...flags) =>
      succeed(brig(['configure', '--recipes', lab.recipes, '-P', join(cwd, 'root/media', name), ...flags]));
    await bundle('source.tar', 'ask');
    await bundle('prebuilt.tar', 'ask', '--prebuilt');
    lab.add('more', {
      files: { 'a.c': 'int main(void) {}' },
      tools: ['cc'],
      test: 'more',
      steps: ['mkdir -p $DESTDIR$PREFIX/bin; cc -o $DESTDIR$PREFIX/bin/more a.c'],
    });
    await bundle('update.tar', 'ask', 'more', '--prebuilt');
    const steps = await runInGuest(cwd, SCRIPT, PREPARE);
    expect(steps, steps.output).toMatchObject({
      refused: expect.stringMatching(
        /not permitted\nfapolicyd.*allow perm=any uid=1000 : dir=\/opt\/lab\/\n.*exit 3\n$/s,
      ),
      installed: expect.stringMatching(/unpacked, prebuilt.*\n42\n$/s),
      built: expect.stringMatching(/ask .* built.*\n42\n$/s),
      trusted: expect.stringMatching(/^42\n.*benchmark-output\.bz2/s),
      unlisted: expect.stringMatching(/not permitted\nexit 126\n$/),
      update: expect.stringMatching(/fapolicyd.*exit 3\n42\n$/s),
    });
    for (const name of ['gathered', 'root']) expect(steps[name]).toContain('"fapolicyd": true');
  },
  3_600_000,
);
