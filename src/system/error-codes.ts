// The stable code of each kind of error. docs/guides/troubleshooting.md explains each, and `brig manual CODE` prints the
// explanation.
import { BrigError, EXIT_CODES } from './errors.ts';

const PREFIX = 'ERR_BRIG_';

/** Any error that is not a BrigError is a bug. */
const INTERNAL = 'INTERNAL';
const REPORT_IT = 'This is a fault in Brig. Please report it, with the output under BRIG_DEBUG=1.';

export function allErrorCodes(): string[] {
  return [...Object.keys(EXIT_CODES), INTERNAL].map((kind) => PREFIX + kind);
}

/** The line under an error's message: the next step, and where to read more. */
export function adviceFor(error: unknown): string {
  const { kind, hint } = error instanceof BrigError ? error : { kind: INTERNAL, hint: REPORT_IT };
  return `${hint ? `${hint} ` : ''}(More help: brig manual ${PREFIX}${kind})`;
}
