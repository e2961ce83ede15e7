// The configuration files and logs of a listening process.
import { resolve } from 'node:path';
import type { OpenFile } from '../parsers/processes.ts';
import type { Probe } from '../probe/probe.ts';

const CONFIG_NAME = /[^/]\.(?:conf|config|cfg|cnf|cf|ini|ya?ml|toml|json|xml|properties|hcl)$|_config$/i;
const CONFIG_OPTION =
  /^-[cfC]$|^--?[\w.-]*(?:conf(?:ig)?(?:uration)?|defaults|settings)(?:[_.-]?(?:extra-)?(?:file|path|dir))?$/i;
const NOT_CONFIG = /\.(?:pid|sock|socket|lock|log|pem|key|crt|db)$/;
const LOG_NAME = /[._-]log(?:[._-][^/]*)?$|\.(?:err|out)$|\/logs?\/|\/Logs\//;

/** The arguments that name configuration files, by their names, their place in /etc, or the option before them. */
export function configFilesOf(probe: Probe, command: string, workingFolder: string | undefined): string[] {
  const args = (command.match(/(?:'[^']*'|\S)+/g) ?? []).slice(1).map((word) => word.replaceAll("'", ''));
  const found = args.flatMap((arg, at) => {
    const [, joined, value = arg] = /^([\w.-]+(?==)|-[a-zA-Z](?=\/))=?(?:file:)?(.+)/s.exec(arg) ?? [];
    if (value.startsWith('-') || value.includes('://') || NOT_CONFIG.test(value)) return [];
    const isNamedLikeOne = CONFIG_NAME.test(value);
    if (!isNamedLikeOne && !CONFIG_OPTION.test(joined ?? args[at - 1] ?? '') && !value.includes('/etc/')) return [];
    const path = workingFolder ? resolve(workingFolder, value) : value;
    // A daemon may have changed its folder since it read the file. Then the path stays as it was typed.
    if (path.startsWith('/') && probe.stat(path)) return [path];
    return isNamedLikeOne ? [value] : [];
  });
  return [...new Set(found)];
}

/** The files open for writing that are named like logs, or that take the standard output or error. */
export function logsAmong(files: readonly OpenFile[]): string[] {
  const logs = files.filter(
    (file) =>
      (/^[12]$/.test(file.descriptor) || (file.descriptor !== 'cwd' && LOG_NAME.test(file.path))) &&
      !/^\/(?:dev|proc|sys)\/|^\/memfd:/.test(file.path) &&
      file.isWritable,
  );
  return [...new Set(logs.map(({ path }) => path))].sort();
}
