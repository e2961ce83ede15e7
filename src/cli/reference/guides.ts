// The pages of docs/ are built into the executable, so that they can be read on the offline machine.

import { basename } from 'node:path';
import pages from '../../../docs?folder';
import license from '../../../LICENSE?raw';
import { unpackProgram } from '../../executable/program.ts';
import { BUN_VERSION } from '../../executable/runtimes.ts';

const LICENSES = 'licenses';

/** Each page's text by its topic, which is its name without the folder. */
const GUIDES: ReadonlyMap<string, string> = new Map(
  Object.entries(pages)
    .filter(([file]) => file.endsWith('.md'))
    .map(([file, text]) => [file === 'README.md' ? 'index' : basename(file, '.md'), text]),
);

/** Each guide's topic and title. */
export function guideTitles(): [topic: string, title: string][] {
  const titles = [...GUIDES].map(([topic, text]): [string, string] => [topic, /^# (.*)/m.exec(text)?.[1] ?? '']);
  return [...titles.sort(), [LICENSES, 'The licences of what is inside the executable']];
}

export function readGuide(topic: string): string | undefined {
  return topic === LICENSES ? licenceNotices() : GUIDES.get(topic)?.trimEnd();
}

/** The part of the troubleshooting guide about one error code, in any letter case and with or without its prefix. */
export function explainErrorCode(code: string): string | undefined {
  const heading = `### ERR_BRIG_${code.toUpperCase().replace(/^ERR_BRIG_/, '')} `;
  const parts = readGuide('troubleshooting')?.split(/^(?=##+ )/m);
  const part = parts?.find((text) => text.startsWith(heading));
  return part
    ?.slice('### '.length)
    .replace(/^```text\n(.*?)^```\n/gms, (_block, lines: string) => lines.replace(/^(?=.)/gm, '    '))
    .replace(/\[([^\]]+)\]\((?:[\w.]+\/)*([\w-]+)\.md[^)]*\)/g, '$1 (`brig manual $2`)')
    .trimEnd();
}

function licenceNotices(): string {
  const runtime = `Bun ${BUN_VERSION} (MIT), which links JavaScriptCore (LGPL-2.0) and the other libraries that its licence page lists.`;
  const libraries = unpackProgram().libraries.map(
    (library) =>
      `## ${library.name} ${library.version} (${library.license})\n\n${library.notice.replaceAll('\r', '').trim()}`,
  );
  return [`# Licences\n\n## Brig\n\n${license.trim()}`, `## The runtime\n\n${runtime}`, ...libraries].join('\n\n');
}
