import { BrigError } from '../../../system/errors.ts';
import { parsePlist } from '../../../system/plist.ts';
import { limitLines, parseJson } from '../../../system/text.ts';
import { parseTextReport } from './text.ts';

/** A report's sections: by data type (`SPHardwareDataType`) from XML and JSON, and by title (`Hardware`) from text. */
export type ProfilerTree = Record<string, unknown>;

const LINE_LIMIT = 400_000;
const DATA_TYPE = /^SP\w+DataType$/;

/** Parses what `system_profiler` prints, plain or with `-xml` or `-json`. `subject` names it in errors. */
export function parseSystemProfiler(text: string, subject: string): ProfilerTree {
  const tree = parseAnyForm(text, subject);
  if (Object.keys(tree).length > 0) return tree;
  throw new BrigError(
    'USAGE',
    `${subject}: ${text.trim() === '' ? 'is empty' : 'not a system_profiler report'}`,
    'On the Mac, run `system_profiler -xml > report.spx`.',
  );
}

function parseAnyForm(text: string, subject: string): ProfilerTree {
  // With standard error redirected too, the program's own log lines come first.
  const body = text.replace(/^(?:\d{4}-\d\d-\d\d [\d:.]+ system_profiler\[.*\n)+/, '').trimStart();
  if (body.startsWith('<')) return fromPlist(parsePlist(body, subject));
  if (!body.startsWith('{')) {
    limitLines(body, LINE_LIMIT, subject);
    return parseTextReport(text, subject);
  }
  const tree = parseJson(body, subject) as ProfilerTree;
  return Object.keys(tree).some((key) => DATA_TYPE.test(key)) ? tree : {};
}

/** Gives XML the shape of JSON. What is dropped describes the run and the report's layout on screen, not the Mac. */
function fromPlist(plist: unknown): ProfilerTree {
  const sections = new Map<string, unknown[]>();
  for (const { _dataType: type, _items: items } of [plist].flat() as Record<string, unknown>[]) {
    if (typeof type !== 'string' || !DATA_TYPE.test(type)) continue;
    sections.set(type, (sections.get(type) ?? []).concat(items ?? []));
  }
  return Object.fromEntries(sections);
}
