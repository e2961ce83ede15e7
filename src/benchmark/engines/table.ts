import { join, resolve } from 'node:path';
import { checkNotMoved } from '../../prefix/receipts.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { didYouMean } from '../../system/suggest.ts';
import { SYSTEM_PATH, which } from '../../system/which.ts';
import { command, programOf } from './command.ts';
import { type Engine, type Installation, PLAIN_SETUP } from './engine.ts';
import { suricata } from './suricata.ts';
import { tcpdump } from './tcpdump.ts';
import { zeek } from './zeek.ts';

/** The engines, in search order. */
const ENGINES: readonly Engine[] = [zeek, suricata, tcpdump, command];

export interface EngineChoice {
  engine?: string;
  command?: string;
  /** The engine's own configuration file, such as a suricata.yaml. */
  engineConfig?: string;
  prefix: string;
}

export interface FoundEngine {
  engine: Engine;
  path: string;
  inPrefix: boolean;
}

/** The engine that was named, or else the first in the prefix, on PATH, or in the usual folders. */
export function findEngine(choice: EngineChoice): FoundEngine | undefined {
  const wanted = wantedEngine(choice);
  const bin = binFolder(choice.prefix);
  if (choice.command !== undefined) {
    const path = programOf(choice.command, searchPath(choice.prefix));
    return { engine: command, path, inPrefix: path.startsWith(`${bin}/`) };
  }
  const engines = wanted ? [wanted] : ENGINES;
  const usual = [...engines.flatMap((engine) => engine.folders ?? []), SYSTEM_PATH].join(':');
  for (const folders of [bin, process.env.PATH ?? '', usual]) {
    for (const engine of engines) {
      const path = engine.programs.map((program) => which(program, folders)).find(Boolean);
      if (path) return { engine, path, inPrefix: folders === bin };
    }
  }
  return undefined;
}

/** Finds the engine, which must be there, and asks for its version. */
export async function openEngine(choice: EngineChoice): Promise<Installation> {
  const found = findEngine(choice);
  if (!found) throw notFound(choice);
  const { engine, path, inPrefix } = found;
  if (inPrefix) checkNotMoved(choice.prefix);
  const env = { ...process.env, PATH: searchPath(choice.prefix) };
  if (choice.engineConfig !== undefined) checkConfig(choice.engineConfig, engine);
  const version = await engine.version(path, env);
  const setup = (await engine.setUp?.({ path, env }, choice.engineConfig)) ?? PLAIN_SETUP;
  return { engine, path, env, version, setup, command: choice.command };
}

function checkConfig(path: string, engine: Engine): void {
  if (!engine.takesConfig) {
    throw new BrigError(
      'USAGE',
      `--engine-config: is for Suricata, and the engine is ${engine.name}`,
      'Leave it out, or use --engine suricata.',
    );
  }
  if (!statOf(path)?.isFile()) throw new BrigError('NO_FILE', `${path}: no such file`, 'Name a suricata.yaml.');
}

/** The engine that the lines of a configuration are written for, if they show it. */
export function engineOfLines(lines: readonly string[]): string | undefined {
  const matching = ENGINES.filter(({ ownLine }) => lines.some((line) => ownLine?.test(line)));
  return matching.length === 1 ? matching[0]?.name : undefined;
}

export function wantedEngine(choice: EngineChoice): Engine | undefined {
  const name = choice.engine?.toLowerCase() ?? (choice.command === undefined ? undefined : command.name);
  if (name === undefined) return undefined;
  const engine = ENGINES.find((known) => known.name === name || known.programs.includes(name));
  const names = ENGINES.map((known) => known.name);
  if (!engine) {
    throw new BrigError(
      'USAGE',
      `${choice.engine}: no such engine`,
      didYouMean(name, names) ?? `Use one of ${names.join(', ')}.`,
    );
  }
  if ((engine === command) === (choice.command !== undefined)) return engine;
  throw engine === command
    ? new BrigError('USAGE', 'the command engine was given no command', "Add --command 'PROGRAM {trace}'.")
    : new BrigError('USAGE', `--command doesn't go with the ${engine.name} engine`, 'Leave out one of them.');
}

function binFolder(prefix: string): string {
  return join(resolve(prefix), 'bin');
}

function searchPath(prefix: string): string {
  return [binFolder(prefix), process.env.PATH, SYSTEM_PATH].filter(Boolean).join(':');
}

function notFound(choice: EngineChoice): BrigError {
  const engine = wantedEngine(choice);
  const subject = engine ? `${engine.name}: not found` : 'no engine (zeek, suricata or tcpdump) was found';
  const install = engine === zeek ? 'Add its bin folder to PATH' : 'Install it with `configure --from BUNDLE`';
  return new BrigError(
    'NO_ENGINE',
    `${subject} in ${binFolder(choice.prefix)} or on PATH`,
    `${install}, or name its prefix with -p.`,
  );
}
