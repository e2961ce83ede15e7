// The names by which vulnerability scanners know a conda package.
import { knownCpe } from '../recipes/cpe.ts';
import { CHANNEL, type CondaPackage } from './model.ts';

export function cpeOf({ name }: Pick<CondaPackage, 'name'>): string | undefined {
  return knownCpe(name.replace(/_(linux|osx)-\w+$/, ''));
}

export function purlOf({ name, version, build, subdir, fn }: CondaPackage): string {
  const encode = (text: string): string => encodeURIComponent(text).replaceAll('!', '%21');
  const type = fn.endsWith('.conda') ? 'conda' : 'tar.bz2';
  return `pkg:conda/${encode(name)}@${encode(version)}?build=${encode(build)}&channel=${CHANNEL}&subdir=${subdir}&type=${type}`;
}
