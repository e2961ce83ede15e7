// benchmark.conf, in PyBrIG's form. Each engine decides what a line of a trial means.
import { dirname, resolve } from 'node:path';
import { BrigError } from '../system/errors.ts';
import { type IniLine, lineError, parseBoolean, parseIni, withoutComment } from '../system/ini.ts';
import { didYouMean } from '../system/suggest.ts';
import { readText } from '../system/text.ts';

const SIZE_LIMIT = 2 ** 20;
const MOST_TRIALS = 1000;
const OPTIONS = ['additive', 'bare_mode', 'engine'];
const SECTIONS = ['options', 'captures', 'scripts-base', 'trial-1'];

export interface TrialConfig {
  name: string;
  lines: string[];
}

export interface Config {
  engine: string | undefined;
  /** Each trial also loads all that the earlier ones did. */
  additive: boolean;
  bareMode: boolean;
  captures: string[];
  /** The lines that every trial loads. The baseline loads only these lines. */
  base: string[];
  /** In numeric order. */
  trials: TrialConfig[];
  /** Where relative paths are looked for, in order. */
  folders: string[];
}

export function emptyConfig(): Config {
  return { engine: undefined, additive: true, bareMode: true, captures: [], base: [], trials: [], folders: ['.'] };
}

export function readConfig(path: string): Config {
  return { ...parseConfig(readText(path, SIZE_LIMIT), path), folders: [dirname(resolve(path)), '.'] };
}

export function parseConfig(text: string, file: string): Config {
  const config = emptyConfig();
  const trials = new Map<number, string[]>();
  const sections = parseIni(text, file);
  if (sections.length === 0) {
    throw new BrigError('USAGE', `${file}: has no sections`, 'Write an example with `benchmark --init -`.');
  }
  for (const { name, line, lines } of sections) {
    const texts = lines.map((entry) => withoutComment(entry.text));
    const unclosed = lines[texts.findIndex((text) => /^\[[\w-]+$/.test(text))];
    if (unclosed) throw lineError(file, unclosed.line, "a section's name needs a closing bracket");
    const number = Number(/^trial[-_ ]?(\d{1,9})$/.exec(name)?.[1]);
    if (name === 'options') for (const entry of lines) readOption(entry, file, config);
    else if (name === 'captures') config.captures = config.captures.concat(texts);
    else if (/^scripts[-_]base$/.test(name)) config.base = config.base.concat(texts);
    else if (trials.has(number)) throw lineError(file, line, `a second [${name}]`, 'Give each trial its own number.');
    else if (number >= 0) trials.set(number, texts);
    else throw lineError(file, line, `unknown section [${name}]`, didYouMean(name, SECTIONS) ?? listed(SECTIONS));
    if (trials.size > MOST_TRIALS) throw lineError(file, line, `more than ${MOST_TRIALS} trials`, 'Split the file.');
  }
  config.trials = [...trials].sort(([a], [b]) => a - b).map(([number, lines]) => ({ name: `trial-${number}`, lines }));
  return config;
}

function readOption({ text, line }: IniLine, file: string, config: Config): void {
  const [written = '', ...rest] = withoutComment(text).split(/[=:]/);
  const name = written.trim().toLowerCase().replace('-', '_');
  const value = rest.join('=').replace(/["']/g, '').trim();
  if (!OPTIONS.includes(name)) {
    throw lineError(file, line, `unknown option "${written.trim()}"`, didYouMean(name, OPTIONS) ?? listed(OPTIONS));
  }
  const flag = parseBoolean(value);
  if (name === 'engine') config.engine = value || undefined;
  else if (flag === undefined)
    throw lineError(file, line, `can't read "${text}"`, `Write ${name}=true or ${name}=false.`);
  else config[name === 'additive' ? 'additive' : 'bareMode'] = flag;
}

function listed(names: string[]): string {
  return `Use ${names.slice(0, -1).join(', ')} or ${names.at(-1)}.`;
}

/** The file that reads back as `config`. `lineMeaning` says what a line of a trial is. */
export function formatConfig(config: Config, lineMeaning: string): string {
  const sections = [
    [`# Trials for \`benchmark -c FILE\`. In a trial, each line is ${lineMeaning}.`],
    [
      '[options]',
      `engine=${config.engine}`,
      '# Each trial also loads all that the earlier ones did.',
      `additive=${config.additive}`,
      ...(config.engine === 'zeek'
        ? ['# Load only the scripts that are named here.', `bare_mode=${config.bareMode}`]
        : []),
    ],
    ['[captures]', '# One trace a line. -r overrides them.', ...config.captures],
    ['[scripts-base]', '# Loaded always, and alone as the baseline.', ...config.base],
    ...config.trials.map(({ name, lines }) => [`[${name}]`, ...lines]),
  ];
  return `${sections.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}
