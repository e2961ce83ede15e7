// Lays out a new recipe as TOML, for a person to edit.
import { parseRecipe } from '../parse.ts';
import type { Scaffold } from './scaffold.ts';

type Value = string | boolean | string[] | Record<string, string> | undefined;

export function formatScaffold(scaffold: Scaffold): string {
  const { name, version, description, license, homepage, tools, provides, resources = [], warnings } = scaffold;
  const { system, folder, args, before, steps, env, vendor, collect, stubs, lenient } = scaffold.build;
  const { python, requirements, importable } = scaffold.build;
  const { ranges = {}, targetSources = {} } = scaffold;
  const anyVersion = (names: string[]): string[] =>
    keyLines(Object.fromEntries(names.map((each) => [each, ranges[each] ?? '*'])));
  const suggested = (scaffold.suggestions ?? []).map(([each, reason]) => `# ${anyVersion([each])}  # ${reason}`);
  const table = (heading: string, lines: string[]): string[][] => (lines.length > 0 ? [[heading, ...lines]] : []);
  const sections = [
    [
      '# Written by `brig recipe new`, from the contents of the source. Check it, and edit it freely.',
      ...warnings.map((warning) => `# ${warning.replace(/\p{Cc}/gu, ' ')}`),
    ],
    keyLines({
      name,
      version,
      description,
      license,
      homepage,
      cpe: scaffold.cpe,
      tools,
      provides,
      source_patches: scaffold.sourcePatches,
    }),
    ...table('[[source]]', keyLines({ ...scaffold.source })),
    ...Object.entries(targetSources).flatMap(([target, each]) =>
      table(`[[target.${target}.source]]`, keyLines({ ...each })),
    ),
    ...resources.flatMap((resource) => table('[[resource]]', keyLines({ ...resource }))),
    ...table('[depends]', [...anyVersion(scaffold.depends), ...suggested]),
    ...table('[build_depends]', anyVersion(scaffold.buildDepends)),
    ...table('[build]', [
      ...keyLines({ system, folder, args, before, steps, env, vendor }),
      ...keyLines({ python, requirements, importable, lenient, stubs, collect }),
    ]),
    ...table('[test]', keyLines({ run: scaffold.test })),
  ];
  const text = `${sections.map((lines) => lines.join('\n')).join('\n\n')}\n`;
  // A name or version from the command line gets the same check as any recipe's.
  parseRecipe({ path: 'the new recipe', text, readPatch: () => new Uint8Array() });
  return text;
}

function keyLines(table: Record<string, Value>): string[] {
  return Object.entries(table).flatMap(([key, value]) => {
    const text = formatValue(value);
    return text === undefined ? [] : `${/^[\w-]+$/.test(key) ? key : quote(key)} = ${text}`;
  });
}

/** Undefined for a value that is not worth a line. */
function formatValue(value: Value): string | undefined {
  if (value === undefined) return undefined;
  if (typeof value !== 'object') return typeof value === 'string' ? quote(value) : String(value);
  const items = Array.isArray(value) ? value.map(quote) : keyLines(value);
  if (items.length === 0) return undefined;
  if (!Array.isArray(value)) return `{ ${items.join(', ')} }`;
  return items.join().length > 80 ? `[\n${items.map((item) => `  ${item},\n`).join('')}]` : `[${items.join(', ')}]`;
}

/** TOML's literal strings keep shell commands readable. Its basic strings accept JSON's escapes. */
function quote(text: string): string {
  if (text.includes('\n') && !/[^\n\P{Cc}]|'''|'$/u.test(text)) return `'''\n${text}'''`;
  if (!/["\\]/.test(text) || /\p{Cc}|'''|'$/u.test(text)) return JSON.stringify(text).replaceAll('\x7f', '\\u007f');
  return text.includes("'") ? `'''${text}'''` : `'${text}'`;
}
