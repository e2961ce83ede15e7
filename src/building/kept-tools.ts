// Each build tool is installed in a folder of its own, so that a build sees only the tools that its recipe lists.
import { mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { formatRecord } from '../prefix/kept-builds.ts';
import { type BuiltPackage, readPackageRecord } from '../prefix/receipts.ts';
import { removeTree, statOf, writeFileAtomic } from '../system/files.ts';

type Named = Pick<BuiltPackage, 'name' | 'key'>;

/** The tool's prefix, under the folder of all tools. */
export function toolPrefix(tools: string, { name, key }: Named): string {
  return join(tools, `${name}-${key.slice(0, 12)}`);
}

/** Undefined unless the tool was finished and passed its test. Its record lists no files. */
export function readTool<T extends BuiltPackage>(tools: string, tool: Named): T | undefined {
  const prefix = toolPrefix(tools, tool);
  return statOf(prefix) && readPackageRecord<T>(`${prefix}.json`);
}

/** Moves a staged tree into place. The tool counts as finished only after `approveTool`. */
export function depositTool(tools: string, tool: Named, staged: string): void {
  discardTool(tools, tool);
  mkdirSync(tools, { recursive: true });
  renameSync(staged, toolPrefix(tools, tool));
}

export async function approveTool(tools: string, tool: BuiltPackage): Promise<void> {
  await writeFileAtomic(`${toolPrefix(tools, tool)}.json`, formatRecord(tool));
}

export function discardTool(tools: string, tool: Named): void {
  removeTree(`${toolPrefix(tools, tool)}.json`);
  removeTree(toolPrefix(tools, tool));
}
