// Gives a sealed build the plainest sh and awk that this machine has. A minimal Debian has dash and mawk, so a step
// that needs the extensions of bash or gawk must fail here too.
import { realpathSync } from 'node:fs';
import { basename } from 'node:path';
import { UTILITIES } from '../../check/utilities.ts';
import { SYSTEM_PATH, which } from '../../system/which.ts';
import type { FileSet } from './file-set.ts';

/** Best first. BusyBox acts on the name that it is called by. */
const PLAINER: Record<string, readonly string[]> = {
  sh: ['dash', 'busybox'],
  awk: ['mawk', 'original-awk', 'busybox'],
};
const EXTENDED = /^(bash|gawk)/;
const HIDDEN_GAWK = '/usr/lib/brig-awk';

/** The program that the build sees in place of `real`, which is this machine's utility of this name. */
function plainest(name: string, real: string): string {
  const others = EXTENDED.test(basename(real)) ? (PLAINER[name] ?? []) : [];
  return realpathSync(others.map((each) => which(each, SYSTEM_PATH)).find(Boolean) ?? real);
}

export function hasPlainShell(): boolean {
  return !EXTENDED.test(basename(plainest('sh', realpathSync('/bin/sh'))));
}

/** A machine that must have gawk, because it is among `tools`, has it as awk too. */
export function addUtilities(set: FileSet, tools: readonly string[]): void {
  for (const name of UTILITIES) {
    for (const path of [`/bin/${name}`, `/usr/bin/${name}`].filter((each) => which(each))) {
      const isAsIs = name === 'awk' && tools.includes('gawk');
      const program = isAsIs ? realpathSync(path) : plainest(name, realpathSync(path));
      const isGawk = name === 'awk' && !isAsIs && EXTENDED.test(basename(program));
      set.addUnderName(isGawk ? HIDDEN_GAWK : path, program);
      if (isGawk) set.addScript(path, `#!/bin/sh\nexec ${HIDDEN_GAWK} --traditional --re-interval "$@"\n`);
    }
  }
}
