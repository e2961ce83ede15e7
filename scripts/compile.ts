// Compiles the last build for this machine into dist/bin, where the tests and measurements find it.
import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { executableFor } from '../src/executable/compile.ts';
import { placeExecutable } from '../src/executable/install.ts';
import { hostTarget } from '../src/executable/targets.ts';
import { defaultCache } from '../src/system/locations.ts';

const executable = await executableFor(hostTarget(), { cache: defaultCache() });
await placeExecutable(executable, fileURLToPath(new URL('../dist/bin', import.meta.url)));
// Another checkout with the same code shares this file, and may have removed it already.
rmSync(executable, { force: true });
