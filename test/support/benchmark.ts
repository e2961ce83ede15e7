import { chmodSync, copyFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BIN, exec, ROOT, scratch } from './index.ts';

export const RECORDINGS = join(ROOT, 'test/benchmark/fixtures/zeek');

export function recorded(path) {
  return readFileSync(join(RECORDINGS, path), 'utf8');
}

/** A pcap of UDP packets, spread evenly from `start` to `end`. By default it matches the recording `bare`. */
export function pcap(count = 751, start = 1389719041.819644, end = 1389719059.311698) {
  const frame = Buffer.from(
    '020000000002020000000001080045000020000100004011' + '66ca0a0000010a000002' + '30393039000c0000' + '62726967',
    'hex',
  );
  const records = Array.from({ length: count }, (_, index) => {
    const micros = Math.round((start + ((end - start) * index) / Math.max(count - 1, 1)) * 1e6);
    const header = new Uint32Array([Math.floor(micros / 1e6), micros % 1e6, frame.length, frame.length]);
    return Buffer.concat([Buffer.from(header.buffer), frame]);
  });
  return Buffer.concat([Buffer.from('d4c3b2a1020004000000000000000000ffff000001000000', 'hex'), ...records]);
}

const LOCAL_SCRIPT = `##! Local site policy.
redef digest_salt = "Please change this value.";
@load misc/loaded-scripts
# @load misc/detect-traceroute
@load protocols/ssh/geo-data   # needs GeoIP
@load-sigs frameworks/signatures/detect-windows-shells
`;

/**
 * A folder to work in, with trace.pcap, `files` (executable if they start with #!), and a prefix that holds a stand-in
 * for Zeek. `run` runs a Brig command there, and `results` runs `benchmark --json` quickly and parses its output.
 */
export function workspace(files = {}) {
  const folder = scratch({
    'trace.pcap': pcap(),
    'tmp/.keep': '',
    'prefix/bin/.keep': '',
    'prefix/share/zeek/site/local.zeek': LOCAL_SCRIPT,
    ...files,
  });
  for (const [name, content] of Object.entries(files)) {
    if (typeof content === 'string' && content.startsWith('#!')) chmodSync(join(folder, name), 0o755);
  }

  copyFileSync(join(RECORDINGS, '../zeek-stand-in.sh'), join(folder, 'prefix/bin/zeek'));
  const calls = join(folder, 'calls.txt');
  const base = {
    RECORDINGS,
    CALLS: calls,
    TMPDIR: join(folder, 'tmp'),
    HOME: folder,
    XDG_DATA_HOME: '',
    XDG_CACHE_HOME: '',
  };
  const run = (args, env = {}) => exec(join(BIN, 'brig'), args, { cwd: folder, env: { ...base, ...env } });
  const results = async (args, env) => {
    const outcome = await run(['benchmark', '--json', '--runs', '1', '--warmup', '0', ...args], env);
    if (outcome.stdout === '') throw new Error(`benchmark exited with ${outcome.code}: ${outcome.stderr}`);
    return { ...JSON.parse(outcome.stdout), code: outcome.code, stderr: outcome.stderr };
  };
  return {
    folder,
    run,
    results,
    path: (name) => join(folder, name),
    calls: () => (existsSync(calls) ? readFileSync(calls, 'utf8').trimEnd().split('\n') : []),
  };
}
