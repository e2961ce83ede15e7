import { BrigError, type ErrorKind } from '../../system/errors.ts';

/** Something wrong with a bundle's bytes. The message starts with the entry or part, where one can be named. */
export class Damage extends BrigError {
  constructor(
    message: string,
    kind: ErrorKind = 'INTEGRITY',
    hint: string = 'Copy the bundle again from where it was written.',
  ) {
    super(kind, message, hint);
  }
}

/** The bundle ends too soon. */
export class CutShort extends Damage {}
