// The keys that describe a process, which listeners, captures and events share.
import { z } from 'zod';
import { number, text, words } from './schema-fields.ts';

export const processKeys = {
  pid: number('The process that holds it.'),
  process: text("That process's name."),
  user: text('Who runs it.'),
  executable: text('Its program file.'),
  executable_state: z
    .enum(['deleted', 'replaced'])
    .describe(
      "The program file, or an interpreter's script, has been deleted or replaced since the process started. Linux only.",
    )
    .optional(),
  command: text('Its command line, with secrets masked.'),
  working_folder: text('Its current folder.'),
  config_files: words('The configuration files on its command line.'),
  logs: words('The log files that it has open.'),
  package: text('The package that owns the program file.'),
  started_by: text('Such as `unit ssh.service`, `init script PATH`, `script PATH`, `launchd NAME`, `cron` or `inetd`.'),
  parent_script: text('The script that started it, if that is still running, even under a unit or cron.'),
};
