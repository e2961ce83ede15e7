import { join } from 'node:path';
import { statOf } from '../../system/files.ts';
import { type BuildSystem, withArguments } from './model.ts';

/** An argument such as `.`, `./cmd/tool` or `example.org/tool/cmd/...`. */
const PACKAGE = /^(\.\.?(\/|$)|[a-z0-9-]+(\.[a-z0-9-]+)+\/[^=\s]*$)/;

export const go: BuildSystem = {
  markers: ['go.mod', 'go.work'],
  commands: ({ build: { args, folder: below }, tools }, folder) => {
    const levels = below === '.' ? 0 : below.split('/').length;
    const hasWorkspace = Array.from({ length: levels + 1 }).some((_, up) =>
      statOf(join(folder, '../'.repeat(up), 'go.work')),
    );
    const settings = [
      // By default, go would use a C compiler only on the machines that have one.
      `CGO_ENABLED="\${CGO_ENABLED:-${tools.includes('cc') ? 1 : 0}}"`,
      // Without this, go would use a go.work from a folder above the prefix.
      ...(hasWorkspace ? [] : ['GOWORK=off']),
    ];
    const packages = args.some((arg) => PACKAGE.test(arg)) ? [] : ['./...'];
    return [
      withArguments(`${settings.join(' ')} go build -p "$JOBS" -o "$DESTDIR$PREFIX/bin/"`, [...args, ...packages]),
    ];
  },
};
