// The rate that a sizing predicts for one core, beside the highest at which a live Suricata on one core loses no
// packet. It needs root, and two processors that nothing else uses.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { notice } from '../src/system/progress.ts';
import { BIN, type Context, type Row, sh } from './harness.ts';
import { LINE_RATE, RULE_SETS, type RuleSet, sizeWith, writeRuleSets } from './sizing-rules.ts';

const REPLAYS: RuleSet[] = ['slow', 'mixed', 'slow', 'mixed', 'slow'];
/** The first replay is at this part of the predicted rate. Each is faster than the one before by the step. */
const FIRST_RATE = 0.85;
const RATE_STEP = 1.05;

/**
 * Replays $1 at $2 Mbit/s from processor 0 to one Suricata worker on processor 1 that has the rules $3. It prints how
 * many packets the worker read, and the rate that was sent. It runs in network and mount namespaces of its own.
 * Receive packet steering gives the kernel's part of capturing to processor 1 too, as on a sensor.
 */
const REPLAY = `
rm -rf live; mkdir live
mount -t sysfs sysfs /sys
sysctl -qw net.ipv6.conf.default.disable_ipv6=1 || true
ip link add out0 type veth peer name in0; ip link set out0 up; ip link set in0 up
for queue in /sys/class/net/in0/queues/rx-*; do echo 2 >$queue/rps_cpus; done
taskset -c 1 suricata --af-packet=in0 --runmode workers -k none -S "$3" -l live --set unix-command.enabled=no \\
  --set af-packet.0.interface=in0 --set af-packet.0.threads=1 >live/out 2>&1 &
trap 'kill $! 2>/dev/null || true' EXIT
until grep -qi 'engine started' live/out; do kill -0 $!; sleep 0.05; done
taskset -c 0 tcpreplay -q -K --timer=nano --mbps "$2" -i out0 "$1" >live/replay 2>&1
sleep 0.2; kill $!; wait
sed -n 's/^decoder.pkts .*| //p' live/stats.log | tail -n 1
sed -n 's/^Rated: .* Bps, \\([0-9.]*\\) Mbps.*/\\1/p' live/replay`;

export async function measure({ folder }: Context): Promise<Row[]> {
  writeRuleSets(folder);
  writeFileSync(join(folder, 'replay.sh'), REPLAY);
  sh(`${BIN}/brig traces make --size 30MB -o 30.pcap`, folder);
  return REPLAYS.map((rules, index): Row => {
    const { sizing: [sizing] = [], traces } = sizeWith(rules, '-r 30.pcap --cpus 1 --time 30', folder);
    const subject = `benchmark: rate predicted for one core, ${RULE_SETS[rules].title} (replay ${index + 1})`;
    if (!sizing) return { subject: `${subject}: not known`, unit: 'Mbit/s', ours: 0, target: { atLeast: 1 } };
    const predicted = LINE_RATE / sizing.cores / 1e6;
    notice(`Predicted ${predicted.toFixed(0)} Mbit/s from ${JSON.stringify(sizing.basis)}`);
    return {
      subject,
      unit: 'Mbit/s',
      ours: predicted,
      peer: { name: 'highest with no loss', value: highestRate(rules, predicted, traces[0]?.packets ?? 0, folder) },
      target: { atLeast: 0.8, atMost: 1.05 },
    };
  });
}

function highestRate(rules: RuleSet, predicted: number, packets: number, folder: string): number {
  let slowReplays = 0;
  const replay = (rate: number): number | undefined => {
    const line = `unshare -mn sh -e replay.sh 30.pcap ${rate.toFixed(1)} ${rules}.rules`;
    const [read = 0, sent = 0] = sh(line, folder).trim().split('\n').map(Number);
    // One slow replay counts at the rate that was sent. A sender that stays slow can't show the sensor's limit.
    slowReplays = sent < 0.95 * rate ? slowReplays + 1 : 0;
    if (slowReplays > 2) throw new Error(`tcpreplay reached only ${sent} of ${rate.toFixed(1)} Mbit/s`);
    notice(`At ${sent} Mbit/s, Suricata read ${read} of ${packets} packets`);
    return read === packets ? sent : undefined;
  };
  let highest: number | undefined;
  // One loss may be a chance delay, so the replays end after two in a row.
  for (let rate = FIRST_RATE * predicted, losses = 0; losses < 2; rate *= RATE_STEP) {
    const sent = replay(rate);
    [highest, losses] = sent ? [Math.max(sent, highest ?? 0), 0] : [highest, losses + 1];
  }
  for (let rate = FIRST_RATE * predicted; !highest && rate > predicted / 2; highest = replay(rate)) rate /= RATE_STEP;
  return highest ?? 0;
}
