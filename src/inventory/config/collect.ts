// The `config_files` section.
import { resolve } from 'node:path';
import { PREFIX_STATE } from '../../system/locations.ts';
import type { CollectorOptions, Wanted } from '../collector.ts';
import { readGroups, readUsers } from '../common/accounts.ts';
import type { Entry } from '../model.ts';
import { settingLines } from '../parsers/text.ts';
import type { Probe } from '../probe/probe.ts';
import type { FileStatus } from '../probe/source.ts';
import { maskConfiguration } from './mask.ts';
import { expandPattern, isSecretFile, OWNER_LIST, PREFIX_FILES, SYSTEM_FILES } from './paths.ts';

const FILE_COUNT_LIMIT = 5000;
const HASH_LIMIT = 64 * 2 ** 20;
const TEXT_LIMIT = 2 ** 18;
const TOTAL_TEXT_LIMIT = 8 * 2 ** 20;

/** Files in these folders report the kernel's state, and reading such a file may block. */
const KERNEL_FOLDER = /^\/(?:proc|sys|dev)\//;

export async function configFiles(
  probe: Probe,
  _wanted: Wanted,
  { configFile = [], configText }: CollectorOptions,
): Promise<Entry<'config_files'>[]> {
  const found = findFiles(probe, [...ownerPatterns(probe), ...configFile]);
  const [users, groups] = await Promise.all([readUsers(probe.quiet), readGroups(probe.quiet)]);
  const entries: Entry<'config_files'>[] = [];
  let room = TOTAL_TEXT_LIMIT;
  if (!configText) probe.for('text').report('withheld', 'read only with --config-text');
  for (const [path, status] of [...found].sort(([one], [other]) => (one < other ? -1 : 1))) {
    if (!status) {
      entries.push({ path, note: 'not found, or in a folder that could not be read' });
      continue;
    }
    const { size, mode, uid, gid } = status;
    const refusal = reasonNotToRead(path, status);
    const sha256 = refusal ? undefined : await probe.for('sha256', ...(configText ? ['text'] : [])).hash(status.path);
    const content = sha256 && configText ? readContent(probe, status, room) : {};
    room -= content.text?.length ?? 0;
    entries.push({
      path,
      target: probe.quiet.link(path),
      sha256,
      size,
      owner: users?.find((user) => user.uid === uid)?.name ?? String(uid),
      group: groups?.find((group) => group.gid === gid)?.name ?? String(gid),
      mode: mode.toString(8).padStart(4, '0'),
      note: refusal ?? (sha256 ? undefined : 'could not be read'),
      ...content,
    });
  }
  return entries;
}

function ownerPatterns(probe: Probe): string[] {
  // People put quotes around a path with spaces, though none are needed.
  const listed = settingLines(probe.file(OWNER_LIST)).map((line) => line.replace(/^(["'])(.*)\1$/, '$2'));
  if (listed.some((line) => !line.startsWith('/')))
    probe.report('failed', "the owner's list of files has a line that is not an absolute path");
  return listed.filter((line) => line.startsWith('/'));
}

/** Each file's status by its path. A path that the owner listed is there even if it does not exist, to show a typing error. */
function findFiles(probe: Probe, owners: string[]): Map<string, FileStatus | undefined> {
  const found = new Map<string, FileStatus | undefined>();
  const visited = new Set<string>();
  const add = (path: string, isListed: boolean): void => {
    if (found.size >= FILE_COUNT_LIMIT && !found.has(path)) {
      probe.report('failed', `has only the first ${FILE_COUNT_LIMIT} files`);
      return;
    }
    const status = probe.stat(path);
    if (status?.kind !== 'folder') {
      if (status || isListed) found.set(path, status);
    } else if (!visited.has(status.path) && !KERNEL_FOLDER.test(`${status.path}/`)) {
      visited.add(status.path);
      for (const name of probe.folder(path) ?? []) {
        const child = resolve(path, name);
        // A symlink to a folder is not followed from inside another folder, since it may lead anywhere.
        if (probe.quiet.link(child) === undefined || probe.quiet.stat(child)?.kind !== 'folder') add(child, false);
      }
    }
  };
  for (const pattern of SYSTEM_FILES[probe.platform])
    for (const path of expandPattern(probe, pattern)) add(path, false);
  for (const pattern of probe.quiet.stat(`${probe.prefix}/${PREFIX_STATE}`) ? PREFIX_FILES : [])
    for (const path of expandPattern(probe, pattern, resolve(probe.prefix))) add(path, false);
  for (const pattern of owners)
    for (const path of expandPattern(probe, resolve(pattern))) add(path, !/[*?]/.test(pattern));
  return found;
}

function reasonNotToRead(path: string, { path: real, kind, size }: FileStatus): string | undefined {
  if (isSecretFile(path) || isSecretFile(real)) return 'a private key or password file, which is never read';
  if (kind !== 'file' || KERNEL_FOLDER.test(real)) return 'not a regular file';
  return size > HASH_LIMIT ? 'too large to hash' : undefined;
}

function readContent(probe: Probe, { path, size }: FileStatus, room: number): { text?: string; note?: string } {
  if (size > Math.min(TEXT_LIMIT, room)) return { note: 'too large to keep its text' };
  const bytes = probe.for('text').bytes(path);
  // Of text files, only UTF-16 has NUL bytes, and it starts with a byte-order mark.
  if (bytes?.includes(0) && !/^(?:fffe|feff)/.test(bytes.toString('hex', 0, 2))) return { note: 'not a text file' };
  const text = probe.for('text').file(path);
  return text === undefined ? { note: 'its text could not be read' } : { text: maskConfiguration(text) };
}
