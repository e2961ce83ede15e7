import { afterEach, expect, test, vi } from 'vitest';
import { findTool } from '../../src/building/toolchain/host.ts';
import { lacksFile, scratch } from '../support/index.ts';

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

test.skipIf(lacksFile('/usr/bin/cc'))(
  "a Mac's /usr/bin/cc counts only when it has the developer tools behind it",
  () => {
    vi.spyOn(process, 'platform', 'get').mockReturnValue('darwin');
    vi.stubEnv('DEVELOPER_DIR', '');
    expect([findTool('cc', '/usr/bin'), findTool('sed', '/usr/bin')]).toEqual([undefined, '/usr/bin/sed']);
    vi.stubEnv('DEVELOPER_DIR', scratch());
    expect(findTool('cc', '/usr/bin')).toBe('/usr/bin/cc');
  },
);
