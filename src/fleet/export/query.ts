import { warn } from '../../system/progress.ts';
import { Expression, ROOT_NAME } from './expression.ts';
import type { Source } from './sources.ts';
import { pathOf, treeOf } from './tree.ts';

export interface Finding {
  /** The file's path, or the host's name in its store. */
  source: string;
  uuid: string;
  /** Only from a store: the version's number, and its time. */
  version?: number;
  time?: string;
  /** Null for a computed value, such as a count. */
  path: string | null;
  value: unknown;
}

/** Passes each inventory's matches to `take`. If nothing matched at all, returns a message that says so. */
export function query(
  text: string,
  sources: readonly Source[],
  take: (findings: Finding[]) => void,
): string | undefined {
  const expression = new Expression(text);
  for (const { name, read, stored } of sources) {
    const inventory = read();
    const matches = expression.selectKnown(treeOf(ROOT_NAME, inventory), inventory, name);
    take(
      matches.map(({ node, value }) => ({
        source: name,
        uuid: inventory.uuid,
        ...(stored && { version: stored.version.number, time: stored.version.time }),
        path: node ? pathOf(node) : null,
        value,
      })),
    );
  }
  const noMatch = expression.finish();
  for (const warning of expression.warnings()) warn(warning);
  return noMatch;
}
