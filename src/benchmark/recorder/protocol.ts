// The lines that an engine writes to the recorder's FIFO, as PyBrIG defined them.

export interface RecordRequest {
  verb: 'record';
  pid: number | undefined;
  networkTime: number;
  /** When the engine asked, in Unix time. */
  realTime: number;
}

/** `hi` does nothing, and shows that the recorder is listening. */
const BARE_VERBS = ['init', 'close', 'exit', 'hi'] as const;

export type RecorderCommand = RecordRequest | { verb: (typeof BARE_VERBS)[number] };

/** Undefined for a line that is not a valid command. */
export function parseCommand(line: string): RecorderCommand | undefined {
  const [word, ...rest] = line.trim().toLowerCase().split(/\s+/);
  const verb = BARE_VERBS.find((known) => known === word);
  if (verb) return rest.length === 0 ? { verb } : undefined;
  if (word !== 'record' || (rest.length !== 2 && rest.length !== 3)) return undefined;
  const pid = rest.length === 3 ? rest.shift() : undefined;
  if (pid !== undefined && !/^[1-9]\d{0,8}$/.test(pid)) return undefined;
  if (!rest.every((time) => /^\d{1,15}(\.\d*)?(e[+-]?\d\d?)?$/.test(time))) return undefined;
  const [networkTime = 0, realTime = 0] = rest.map(Number);
  return { verb: word, pid: pid === undefined ? undefined : Number(pid), networkTime, realTime };
}
