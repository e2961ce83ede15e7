// What Zeek writes for --profile-scripts: a tab-separated table of functions, then some sums.
import { BrigError } from '../../system/errors.ts';
import type { FunctionProfile, ProfiledFunction, Stack } from '../model.ts';

type Row = (field: string) => string;

export function parseFunctionProfile(text: string): FunctionProfile {
  const lines = text.split(/\r?\n/);
  const fields = lines.find((line) => line.startsWith('#fields\t'))?.split('\t');
  if (!fields?.includes('function') || !fields.includes('tot_CPU')) {
    throw new BrigError('FAILED', 'the function profile is missing, or has no #fields line that Brig knows');
  }
  fields.shift();
  const profile: FunctionProfile = { functions: [], summaries: [] };
  for (const line of lines) {
    const cells = line.split('\t');
    // A function's row has an empty column after child_Mem, which the header and the sums lack.
    if (cells.length > fields.length) cells.splice(fields.indexOf('child_Mem') + 1, 1);
    if (line.startsWith('#') || cells.length < fields.length) continue;
    const row: Row = (field) => cells[fields.indexOf(field)] ?? '';
    const isSum = row('type') === 'TOTAL' || /^\d+-locations$/.test(row('location'));
    profile[isSum ? 'summaries' : 'functions'].push(readFunction(row));
  }
  return profile;
}

function readFunction(row: Row): ProfiledFunction {
  // A built-in function's location is only where the parser happened to be when it was declared.
  const hasLocation = row('type') !== 'BiF' && /:\d+$/.test(row('location'));
  return {
    name: row('function'),
    location: hasLocation ? shortScriptPath(row('location')) : null,
    type: row('type'),
    calls: amount(row('ncall')),
    cpu_seconds: amount(row('tot_CPU')),
    child_cpu_seconds: amount(row('child_CPU')),
    memory_bytes: amount(row('tot_Mem')),
    child_memory_bytes: amount(row('child_Mem')),
    stacks: readStacks(row),
  };
}

function readStacks(row: Row): Stack[] {
  if (['', '-'].includes(row('stacks'))) return [];
  const [calls, cpu, memory] = ['stack_calls', 'stack_CPU', 'stack_memory'].map((field) => row(field).split('|'));
  return row('stacks')
    .split('|')
    .map((stack, index) => {
      const [itself = '', ...callers] = stack.split(';');
      return {
        frames: [...callers, itself],
        calls: amount(calls?.[index]),
        cpu_seconds: amount(cpu?.[index]),
        memory_bytes: amount(memory?.[index]),
      };
    });
}

/** A stock script's path, without the folder in which Zeek was installed. */
export function shortScriptPath(path: string): string {
  return path.replace(/^\/.*\/share\/(zeek|bro)\//, '');
}

function amount(text: string | undefined): number {
  return Number.isFinite(Number(text)) ? Number(text) : 0;
}
