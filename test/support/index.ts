import { spawn, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, test } from 'vitest';
import { which } from '../../src/system/which.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** The compiled executables: brig, configure, gather, benchmark and package. */
export const BIN = join(ROOT, 'dist/bin');

const scratches = [];
afterAll(() => {
  for (const folder of scratches.splice(0)) rmSync(folder, { recursive: true, force: true });
});

/** A new folder holding `files` (content by relative path), removed when the test file ends. */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'brig-test-'));
  scratches.push(folder);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Runs a program without blocking the servers of the test. `env` adds to ours. The promise has the `child`. */
export function exec(program, args = [], { input, env, ...options } = {}) {
  const child = spawn(program, args, { ...options, env: { ...process.env, ...env } });
  const [stdout, stderr] = [[], []];
  child.stdout.on('data', (chunk) => stdout.push(chunk));
  child.stderr.on('data', (chunk) => stderr.push(chunk));
  child.stdin.on('error', () => {});
  child.stdin.end(input);
  const outcome = new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (code, signal) =>
      resolve({ code, signal, stdout: Buffer.concat(stdout).toString(), stderr: Buffer.concat(stderr).toString() }),
    );
  });
  return Object.assign(outcome, { child });
}

/** Runs the compiled `brig`. */
export function brig(args, options) {
  return exec(join(BIN, 'brig'), args, options);
}

/** Runs a set-up script, which must succeed, and returns its output. */
export function sh(script, cwd) {
  const { status, stdout, stderr } = spawnSync('sh', ['-ec', script], { cwd, encoding: 'utf8', maxBuffer: 2 ** 28 });
  if (status !== 0) throw new Error(`${script}\nexited with ${status}: ${stderr}`);
  return stdout;
}

const IN_CI = !['', '0', 'false'].includes(process.env.CI ?? '');

function announceSkip(what) {
  process.stderr.write(`Skipping the tests that need ${what}.\n`);
  return true;
}

/**
 * For `test.skipIf(lacks('IPv6', hasIpv6))`. It says why the tests are skipped.
 * With CI=true it also adds a test that fails, so that a run cannot pass with tests missing.
 */
export function lacks(what, isPresent) {
  if (isPresent) return false;
  if (IN_CI) {
    test(`this machine has ${what}`, () => {
      throw new Error(`Tests that need ${what} were skipped. With CI=true that is a failure.`);
    });
  }
  return announceSkip(what);
}

/** A path among other people's files, which are kept beside the project and not in it. */
export function fixture(path) {
  return join(process.env.BRIG_FIXTURES ?? join(ROOT, '../shared/fixtures'), path);
}

/** For `describe.skipIf(lacksFixture('hosts'))`. Fixtures are not in the repository, so this skip is allowed in CI. */
export function lacksFixture(path) {
  return !existsSync(fixture(path)) && announceSkip(`the recordings in ${fixture(path)}`);
}

/** For `describe.skipIf(lacksTool('minisign'))`. */
export function lacksTool(name) {
  return lacks(name, which(name));
}

export function lacksFile(path) {
  return lacks(path, existsSync(path));
}

export function lacksRoot() {
  return lacks('root', process.getuid() === 0);
}

export function lacksNamespaces() {
  return lacks('network namespaces', spawnSync('unshare', ['-rn', 'true']).status === 0);
}

/** The same text as editors save it, by the name of each form. */
export function savedForms(text) {
  const crlf = text.replaceAll('\n', '\r\n');
  return {
    'a byte-order mark': Buffer.from(`\ufeff${text}`),
    CRLF: Buffer.from(crlf),
    'UTF-16 LE': Buffer.from(`\ufeff${crlf}`, 'utf16le'),
    'UTF-16 BE': Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    'no last line end': Buffer.from(text.trimEnd()),
    'blank lines': Buffer.from(`\n\n${text}\n\n`),
  };
}
