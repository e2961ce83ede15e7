// Traces, results folders, packages and uploaded documents that a release wrote.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { pcap, RECORDINGS } from '../support/benchmark.ts';
import { lacksTool, scratch } from '../support/index.ts';
import { serve } from '../support/servers.ts';
import { standIn } from '../upload/stand-in.ts';
import { describeReleases } from './releases.ts';
import { users } from './users.ts';

const TCPDUMP = '--engine tcpdump -r trace.pcap --runs 2 --warmup 0';
const ZEEK = '--engine zeek -p zeek -r recorded.pcap -c zeek.conf --runs 1 --warmup 0 --profile';

/** The released answer read as "no cost" wherever the runs were too noisy to tell. That was corrected. */
const WITHOUT_ANSWER = `sed -e '/^  "answer"/,/^  ],/d' -e 's/ A trace of about .*"/"/'`;
/** The released advice on a trace's length assumed a rate. That was corrected too. */
const WITHOUT_ADVICE = `sed 's/"packets_needed": [0-9][0-9]*/"packets_needed": 1/'`;

describeReleases((dist) => {
  describe.skipIf(lacksTool('tcpdump'))('benchmarking', () => {
    const folder = scratch({
      'recorded.pcap': pcap(),
      'zeek/bin/zeek': readFileSync(join(RECORDINGS, '../zeek-stand-in.sh')),
      'zeek.conf': '[scripts-base]\nbase/protocols/conn\n[trial-1]\nbase/protocols/http\n',
    });
    const { released, current, sameKeys, sameMeasuredKeys, sameValues, sameText } = users(dist, folder);

    beforeAll(() =>
      released(`chmod +x zeek/bin/zeek; brig traces make trace.pcap --size 300K
        benchmark ${TCPDUMP} -s tcpdump; benchmark ${ZEEK} -s profiled
        package -t tcpdump -o tcpdump.bz2; package -t profiled -o profiled.zip`),
    );

    test('traces are made, scanned and cached as before', async () => {
      await sameKeys('brig traces make WHO.pcap --size 300K --json');
      await current('cmp current.pcap trace.pcap');
      const { sha256 } = await sameValues('brig traces scan trace.pcap --json');
      await released(`printf '[[trace]]\\nname = "lab"\\nurl = "released.pcap"\\nsha256 = "${sha256}"\\n' > lab.toml`);
      await sameValues('brig traces fetch lab --catalogue lab.toml --json; rm -f released.pcap');
      await sameKeys('brig traces list --catalogue lab.toml --json');
    });

    test.each(['tcpdump', 'profiled'])('the results folder %s opens whole', async (results) => {
      await sameValues(`package -t ${results} --full --review | ${WITHOUT_ADVICE}`);
      await sameKeys(`package -t ${results} --review`);
      await sameKeys(`package -t ${results} -o WHO.json --json`);
    });

    test('an interrupted results folder opens with the runs that it has', async () => {
      await released(`cp -R tcpdump cut; rm cut/results.json "$(find cut/runs -name 2.json ! -path '*start*' | sort | tail -n 1)"
        sed 's/"finished": ".*"/"finished": null/' tcpdump/benchmark.json > cut/benchmark.json`);
      await sameKeys('package -t cut --full --review');
      await sameValues(`brig report cut --table runs --json | ${WITHOUT_ANSWER}`);
    });

    test.each(['tcpdump.bz2', 'profiled.zip'])('the package %s opens whole', async (file) => {
      await sameKeys(`brig report ${file} --json`);
      await sameValues(`brig report ${file} --table runs --json | ${WITHOUT_ANSWER}`);
      expect(await current(`brig report ${file}`)).toContain('</html>');
    });

    test('two packages are compared', () => sameKeys('brig report tcpdump.bz2 tcpdump --json'));

    test('documents that it uploaded are not doubled, and their index takes new ones', async () => {
      await sameValues('brig upload tcpdump.bz2 profiled.zip --dump');
      const index = standIn();
      const { url } = await serve(index.handle);
      await released(`brig upload tcpdump.bz2 -e -u ${url}`);
      const count = index.documents().length;
      await sameKeys(`brig upload tcpdump.bz2 -e -u ${url} --json`);
      expect(index.documents()).toHaveLength(count);
      await current(`benchmark ${TCPDUMP} -s fresh; brig upload fresh -e -u ${url}`);
      expect(index.documents().length).toBeGreaterThan(count);
    });

    test('new results have the same keys', async () => {
      await sameMeasuredKeys(`brig run ${TCPDUMP} -s WHO-tcpdump -o WHO.bz2 --json`);
      await sameMeasuredKeys(`benchmark ${ZEEK} -s WHO-zeek --json`);
      await sameMeasuredKeys(`mkfifo WHO.fifo; printf 'record 1 1\\nexit\\n' > WHO.fifo &
        brig record -r WHO.fifo -f WHO-samples.json --pid $$ >&2; cat WHO-samples.json`);
    });

    test.each([
      [2, 'package -t no-such-folder'],
      [2, 'brig traces scan zeek.conf'],
      [3, 'benchmark --command no-such-program\\ {trace} -r trace.pcap -s missing --restart'],
      [6, 'benchmark --command false\\ {trace} -r trace.pcap -s failed --restart'],
    ])('exit code %i: %s', (code, line) => sameText(`${line} >&2`, code));
  });
});
