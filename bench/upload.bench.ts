// The memory that uploading 100,000 documents takes, from each kind of input.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import type { Results } from '../src/results/model.ts';
import { BIN, type Context, type Row, sh } from './harness.ts';

const DOCUMENTS = 100_000;
const HOSTS = 40;

/** Accepts every document, with a response as long as a real server's. */
async function startServer(): Promise<Server> {
  const shards = { total: 2, successful: 1, failed: 0 };
  const stored = {
    _index: 'benchmark',
    _id: 'x'.repeat(32),
    _version: 1,
    _shards: shards,
    _seq_no: 1,
    _primary_term: 1,
  };
  const server = createServer(async (request, response) => {
    const count = (await text(request)).split('\n').length >> 1;
    const items = Array(count).fill({ create: { ...stored, result: 'created', status: 201 } });
    const answer = request.url?.endsWith('/_bulk')
      ? { errors: false, items }
      : { acknowledged: true, hits: { hits: [] } };
    response.end(JSON.stringify(answer));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}

function writeInventory(folder: string, name: string, count: number): void {
  const packages = Array.from({ length: count }, (_, index) => ({
    name: `library-${index}`,
    version: `1.${index}-1+deb12u1`,
    arch: 'amd64',
    manager: 'dpkg',
  }));
  const inventory = { format: 1, uuid: name, system: { hostname: name }, packages };
  writeFileSync(join(folder, `${name}.json`), JSON.stringify(inventory));
}

/** A real benchmark's package, with its first sample repeated over 24 trials. */
function writePackage(folder: string): void {
  sh(`${BIN}/benchmark --command 'sleep 0.3' --runs 1 -s results && ${BIN}/package -t results -o real.json`, folder);
  const results: Results = JSON.parse(readFileSync(join(folder, 'real.json'), 'utf8'));
  const trial = results.trials[0] as Results['trials'][number];
  const samples = Array.from({ length: Math.ceil(DOCUMENTS / 24) }, (_, elapsed) => ({ ...trial.samples[0], elapsed }));
  const trials = Array.from({ length: 24 }, (_, index) => ({ ...trial, name: `trial-${index}`, samples }));
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ ...results, trials }));
}

export async function measure({ folder }: Context): Promise<Row[]> {
  for (let host = 0; host < HOSTS; host++) writeInventory(folder, `host${host}`, DOCUMENTS / HOSTS);
  sh(`${BIN}/brig fleet add host*.json --store store`, folder);
  writeInventory(folder, 'one', DOCUMENTS);
  writePackage(folder);
  const inputs = {
    [`a store of ${HOSTS} hosts`]: '--store=store',
    'one inventory': 'one.json',
    'one package': 'package.json',
  };
  const server = await startServer();
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const rows: Row[] = [];
  try {
    for (const [name, input] of Object.entries(inputs)) {
      // The server is in this process, so the upload must not block it.
      const args = ['-f', '%M', '-o', 'usage', `${BIN}/brig`, 'upload', input, '-e', '-u', url, '--json'];
      const { created } = JSON.parse((await promisify(execFile)('/usr/bin/time', args, { cwd: folder })).stdout);
      if (created < DOCUMENTS) throw new Error(`only ${created} documents went up from ${name}`);
      const ours = (Number(readFileSync(join(folder, 'usage'), 'utf8')) * 1024) / 1e6;
      rows.push({
        subject: `upload 100,000 documents from ${name}: memory`,
        unit: 'MB',
        ours,
        target: { atMost: 150 },
      });
    }
  } finally {
    server.close();
  }
  return rows;
}
