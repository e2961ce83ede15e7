// Lays a bundle out for another tool, such as the playbook, to copy and install.
import { join } from 'node:path';
import { saveBlocks } from '../../bundle/io/save.ts';
import { withBundle } from '../../bundle/read/read.ts';
import { writeFileAtomic } from '../../system/files.ts';
import { scriptOf } from '../collect/session.ts';
import { type Destination, filesForHosts, installScript } from './host.ts';
import { keyText } from './install.ts';

/** Writes `folder/bundle/`, with the verified entries, and `folder/install.sh`. Returns the script's path. */
export function stageBundle(
  location: string,
  folder: string,
  options: Destination & { remoteDir?: string },
): Promise<string> {
  return withBundle(location, { key: options.key }, async (bundle) => {
    const paths = filesForHosts(bundle).map(({ path }) => path);
    await bundle.read(paths, (path, content) => saveBlocks(join(folder, 'bundle', path), content));
    const script = installScript(bundle, { prefix: options.prefix, key: keyText(options.key) });
    const path = join(folder, 'install.sh');
    await writeFileAtomic(path, `#!/bin/sh\n${scriptOf(script, { mark: 'brig:', remoteDir: options.remoteDir })}`);
    return path;
  });
}
