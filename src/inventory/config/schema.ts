import { list, name, number, text } from '../schema-fields.ts';

export const config_files = list("The system's main configuration files, and those that the owner lists.", {
  path: name('Where it is.'),
  target: text('If the path is a symlink, what it points to. The other keys describe that file.'),
  sha256: text('The hash of its bytes, as `sha256sum` prints it.'),
  size: number('Bytes.'),
  owner: text('A user name, or a number.'),
  group: text('A group name, or a number.'),
  mode: text('Its permissions in octal, such as `0644`.'),
  text: text('With `--config-text`, its content, with secrets masked.'),
  note: text('Why it has no hash or no text.'),
});
