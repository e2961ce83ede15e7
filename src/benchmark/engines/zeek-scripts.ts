// Which scripts this Zeek has.
import { readFileSync, realpathSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { run } from '../../system/process.ts';
import { warn } from '../../system/progress.ts';
import { readText } from '../../system/text.ts';
import { which } from '../../system/which.ts';
import {
  ask,
  type Engine,
  findFile,
  type Installation,
  type Line,
  type LocateContext,
  type Program,
} from './engine.ts';

/** In the order in which Zeek tries them. */
const SCRIPT_ENDINGS = ['.zeek', '.bro', '', '/__load__.zeek', '/__load__.bro'];
const PARSE_TIMEOUT_MS = 300_000;

/** What Zeek's environment needs, on top of the user's. */
export function zeekEnvironment({ ZEEKPATH }: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  // Zeek runs in a folder of its own, so relative folders in the search path must be made absolute.
  const folders = ZEEKPATH?.split(':').flatMap((folder) => (folder === '.' ? ['.', resolve()] : resolve(folder)));
  // Without these, stock scripts look up host names and file hashes in DNS.
  return { ZEEK_DNS_FAKE: '1', BRO_DNS_FAKE: '1', ...(ZEEKPATH && { ZEEKPATH: folders?.join(':') }) };
}

/** Returns the path with its extension, since Zeek adds none to an absolute path. For a package it returns the folder. */
function findScript(name: string, folders: readonly string[]): string | undefined {
  return findFile(name, folders, SCRIPT_ENDINGS)?.replace(/\/__load__\.(zeek|bro)$/, '');
}

/** The scripts that site/local.zeek loads. The base scripts have `@if` blocks, so they are loaded together as the baseline. */
export async function defaultScripts(installation: Installation): ReturnType<Engine['defaults']> {
  const { folders } = installation.setup;
  const local = findFile('local.zeek', folders) ?? findFile('local.bro', folders);
  if (!local) warn("Zeek's site/local.zeek was not found, so there is only the baseline. Name trials with -c FILE.");
  const loads = local ? [...readText(local).matchAll(/^[ \t]*@load[ \t]+([^\s#]+)/gm)] : [];
  const fromSite = (name: string): string =>
    (local && name.startsWith('.') && findScript(name, [dirname(local)])) || name;
  return { base: ['base/init-default'], trials: loads.map(([, name = '']) => fromSite(name)) };
}

/** The folders in which Zeek looks for scripts. Zeek's site/ folder is among them. */
export async function searchPath({ path, env }: Program): Promise<string[]> {
  const home = dirname(realpathSync(path));
  const config = which('zeek-config', `${dirname(path)}:${home}`) ?? which('zeek-config', env.PATH);
  const site = config ? [(await ask(config, ['--site_dir'], env)).trim()] : [];
  const given = (zeekEnvironment(env).ZEEKPATH ?? env.BROPATH)?.split(':') ?? [];
  const sites = [...site, ...['zeek', 'bro'].map((name) => join(home, '../share', name, 'site'))];
  const usual = sites.flatMap((folder) => [dirname(folder), join(dirname(folder), 'policy'), folder]);
  return [...given, ...usual].filter((folder) => folder.startsWith('/'));
}

/** A script's file, and the files that it loads by a relative path, directly or not. */
export function scriptFiles(name: string, folders: readonly string[]): string[] {
  const first = findFile(name, ['/', ...folders].slice(name.startsWith('/') ? 0 : 1), SCRIPT_ENDINGS);
  const files = new Set(first ? [first] : []);
  for (const file of files) {
    for (const [, loaded = ''] of readScript(file).matchAll(/^[ \t]*@load(?:-sigs)?[ \t]+(\.[^\s#]+)/gm)) {
      files.add(findFile(loaded, [dirname(file)], [...SCRIPT_ENDINGS, '.sig']) ?? file);
    }
  }
  return [...files];
}

/** A script that can't be read fails its own trial later. */
function readScript(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

export async function locateScripts(lines: string[], context: LocateContext): Promise<Line[]> {
  const scripts = lines
    .map((line) => line.replace(/^@load\s+/, ''))
    .map((name) => findScript(name, context.folders) ?? name);
  const missing = await findMissing([...new Set(scripts)], context);
  const problem = { reason: 'this Zeek has no such script', skip: true };
  return scripts.map((text) => (missing.includes(text) ? { text, problem } : { text }));
}

/** Zeek itself is asked, since only it knows its search path and plug-ins. It names one missing script at a time. */
async function findMissing(scripts: string[], context: LocateContext): Promise<string[]> {
  if (scripts.length === 0) return [];
  const { path, env } = context.installation;
  const options = { cwd: context.scratch, env: { ...env, ...zeekEnvironment(env) }, timeoutMs: PARSE_TIMEOUT_MS };
  const { ok, stderr } = await run(path, ['-b', '-a', ...scripts], options);
  if (ok) return [];
  const named = /fatal error.*: can't find (.+)/.exec(stderr)?.[1]?.trim();
  const others = scripts.filter((script) => script !== named);
  if (named && others.length < scripts.length) return [named, ...(await findMissing(others, context))];
  // A script is broken, which its own trial will show. It may hide missing ones, so check each half of the list separately.
  if (scripts.length === 1) return [];
  const half = scripts.length >> 1;
  return [
    ...(await findMissing(scripts.slice(0, half), context)),
    ...(await findMissing(scripts.slice(half), context)),
  ];
}
