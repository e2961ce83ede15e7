import { processKeys } from '../process-schema.ts';
import { list, name, number, text, words } from '../schema-fields.ts';

const { pid, process, executable, command, started_by, parent_script } = processKeys;

export const events = list('With `--events`, the recent events that `gather --watch` wrote, oldest first.', {
  time: name('When it was noticed, to the millisecond.'),
  event: name(
    '`port_opened`, `port_closed`, `capture_opened`, `capture_closed`, `login`, `file_added`, `file_changed`, ' +
      '`file_removed`, `watch_started` or `watch_stopped`.',
  ),
  protocol: text('For a port, `tcp` or `udp`.'),
  address: text('For a port, its local address.'),
  port: number('The port.'),
  interfaces: words('For a capture, the interfaces that it reads.'),
  engine: text('For a capture, as in `capture_processes`.'),
  pid,
  process,
  user: text('Who runs the process, or who logged in.'),
  executable,
  command,
  started_by,
  parent_script,
  terminal: text('For a login, such as `pts/0`.'),
  from: text('For a login, the remote host.'),
  path: text('For a file, where it is.'),
  sha256: text('For a file, its new hash.'),
  owner: text('For a file, its owner.'),
  group: text('For a file, its group.'),
  mode: text('For a file, its permissions in octal.'),
});
