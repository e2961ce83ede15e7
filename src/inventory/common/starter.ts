// What started a process.
import { baseName } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import { cronJobs } from './cron.ts';
import type { Holder } from './holders.ts';

export interface Ancestor {
  name: string;
  /** The process's command line, which is read only if needed. */
  args(): Promise<string[]>;
  /** Resolves a script's relative path, as given to the process, to a full path. */
  locate?(script: string): string;
}

const INETD = /^(?:x|rl|inetutils-)?inetd$/;
const CRON = /^(?:cron|crond|anacron|atd)$/i;
const LOGIN = /^(?:sshd|login|tmux|screen)/i;
const SHELL = /^(?:ba|da|a|z|k|mk|t?c)?sh$/;
const SCRIPT_LANGUAGE = /^(?:python[\d.]*|perl[\d.]*|ruby[\d.]*|node(?:js)?|php[\d.]*|lua[\d.]*|tclsh[\d.]*)$/;
/** Programs that start another program, and stay as its parent. */
const WRAPPER = /^(?:sudo|doas|su|runuser|timeout|flock|time|setsid|unshare|xargs|daemon|tini|dumb-init)$/;
/** Options after which the program is not a file, and options that take a value. */
const SHELL_OPTIONS = { inline: /^-[a-zA-Z]*[cs]/, valued: /^[-+][a-zA-Z]*[oO]$|^--(?:rcfile|init-file)$/ };
const LANGUAGE_OPTIONS = {
  inline: /^-[a-zA-Z]{0,3}[cemS]$|^-[mp]|^--eval|^-$/,
  valued: /^-[WXr]$|^--(?:require|import)$/,
};

/** The script that an interpreter with this command line runs. */
export function scriptIn(args: readonly string[]): string | undefined {
  const [program = '', ...rest] = baseName(args[0] ?? '') === 'busybox' ? args.slice(1) : args;
  const name = baseName(program);
  if (!SHELL.test(name) && !SCRIPT_LANGUAGE.test(name)) return undefined;
  const { inline, valued } = SHELL.test(name) ? SHELL_OPTIONS : LANGUAGE_OPTIONS;
  for (const [at, word] of rest.entries()) {
    if (inline.test(word)) return undefined;
    if (!/^[-+]/.test(word) && !valued.test(rest[at - 1] ?? '')) return word;
  }
  return undefined;
}

/** The script that the parent runs, looking past parents such as `sudo` and `sh -c`. */
export async function startingScript(ancestors: readonly Ancestor[]): Promise<string | undefined> {
  for (const ancestor of ancestors) {
    if (WRAPPER.test(ancestor.name)) continue;
    const args = await ancestor.args();
    const script = scriptIn(args);
    if (script) return ancestor.locate?.(script) ?? script;
    if (!SHELL.test(ancestor.name) || !args.some((word) => /^-[a-z]*c/.test(word))) break;
  }
  return undefined;
}

/** Tries the most reliable evidence first: a running parent, then the service manager, and then a file that names the program. */
export async function starterOf(
  probe: Probe,
  holder: Holder,
  script: string | undefined,
  initScripts: string[],
): Promise<string | undefined> {
  const { name = '', managedBy } = holder;
  const ancestors = holder.ancestors.map((ancestor) => ancestor.name);
  if (INETD.test(name) || INETD.test(ancestors[0] ?? '')) return 'inetd';
  if (ancestors.some((ancestor) => CRON.test(ancestor)) || /^unit (?:cron|crond|cronie)\./.test(managedBy ?? ''))
    return 'cron';
  if (managedBy) return managedBy;
  if (script) return `${initScripts.includes(script) ? 'init ' : ''}script ${script}`;
  if (ancestors.some((ancestor) => LOGIN.test(ancestor))) return 'login session';
  const program = programOf(holder);
  if (!program) return undefined;
  const namesIt = (text: string | undefined): boolean => text?.split(/[\s"'=;{}]+/).includes(program) ?? false;
  const initScript =
    initScripts.find((path) => baseName(path) === baseName(program)) ??
    initScripts.find((path) => namesIt(probe.once(path, () => probe.file(path))));
  if (initScript) return `init script ${initScript}`;
  if ((await probe.once(cronJobs, () => cronJobs(probe))).some(({ command }) => namesIt(command))) return 'cron';
  // If process 1 is this process's only ancestor, the process that started it has exited.
  return ancestors.length > 1 ? `process ${ancestors[0]}` : undefined;
}

/** The program file, or for an interpreter the script that it runs, since many init scripts mention an interpreter. */
function programOf({ executable, command }: Holder): string | undefined {
  const name = baseName(executable ?? '');
  if (!SHELL.test(name) && !SCRIPT_LANGUAGE.test(name) && !/^(?:bun|java|busybox)$/.test(name)) return executable;
  return command
    ?.split(' ')
    .slice(1)
    .find((word) => word.startsWith('/'));
}
