// Tells which format a recipe needs, so that a bundle which an older Brig can't build says so in its own format.
import type { RecipeTable } from './schema.ts';
import { tablesOf } from './specialise.ts';

const FIRST_FORMAT = {
  top: 'format name version description license homepage tools source depends patches build test host os',
  source: 'url debian git npm sha256 version suite ref commit',
  build: 'system args steps before after env seconds space',
  host: 'run version hint',
  systems: 'autotools cmake make script',
};

/** The keys of a source or of [build] that came with the third format. */
const THIRD_FORMAT = ['cargo', 'go', 'file', 'importable'];

export function formatOf(table: RecipeTable): number {
  const parts = tablesOf(table).flatMap(([, { build = {}, source = [], resource = [] }]) => [
    ...[build, ...source, ...resource],
    ...resource.flatMap((each) => each.source ?? []),
  ]);
  const names = tablesOf(table).flatMap(([, each]) => Object.keys({ ...each.depends, ...each.build_depends }));
  if (names.some((name) => name.includes(':')) || parts.some((part) => THIRD_FORMAT.some((key) => key in part)))
    return 3;
  const within = (names: string, keys: object = {}): boolean =>
    Object.keys(keys).every((key) => names.split(' ').includes(key));
  const isFirst = tablesOf(table).every(
    ([, each]) =>
      within(FIRST_FORMAT.top, each) &&
      within(FIRST_FORMAT.build, each.build) &&
      within(FIRST_FORMAT.host, each.host) &&
      FIRST_FORMAT.systems.split(' ').includes(each.build?.system ?? 'make') &&
      (each.source ?? []).every((source) => within(FIRST_FORMAT.source, source)),
  );
  return isFirst ? (table.format ?? 1) : 2;
}
