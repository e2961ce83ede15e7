// A prefix has one package of each name, so a registry's package may replace other software.
import { areNamesakes } from '../plan/namesakes.ts';
import { recordOf } from '../plan/package.ts';
import { BrigError } from '../system/errors.ts';
import { warn } from '../system/progress.ts';
import { isInstalled } from './decide.ts';
import { type Installation, leavingOf } from './selection.ts';

/** Warns of each such replacement, and fails if a package that stays needs the replaced one. */
export function checkNamesakes(run: Installation): void {
  const [planned, leaving] = [run.decisions.filter(isInstalled).map(recordOf), leavingOf(run)];
  const staying = run.installed.filter(
    (old) => !leaving.includes(old) && !planned.some(({ name }) => name === old.name),
  );
  for (const record of planned) {
    const old = run.installed.find(({ name }) => name === record.name);
    if (!old || !areNamesakes(old, record)) continue;
    const [replaced, arriving] = [`the installed ${old.name} ${old.version}`, record.purl ?? record.name];
    const user = staying.find(({ depends }) => depends.includes(old.name));
    if (user) {
      const message = `nothing was changed, because ${user.name} needs ${replaced}, which ${arriving} would replace`;
      throw new BrigError('VERSION_CONFLICT', message, `Use another prefix, or remove ${user.name}.`);
    }
    warn(`${arriving} replaces ${replaced}, which has the same name but came from elsewhere`);
  }
}
