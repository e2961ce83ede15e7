// Which compiler --portable takes. The channel is a local one, and test/slow/compilers.slow.ts runs the real compilers.
import { describe, expect, test } from 'vitest';
import { condaChannel } from '../support/conda-channel.ts';
import { brig, lacksTool, scratch } from '../support/index.ts';
import { succeed } from '../support/trip.ts';

describe.skipIf(['micromamba', 'zip', 'zstd'].some(lacksTool))('--portable takes', () => {
  const plan = async (flags, variables = {}) => {
    const { env } = condaChannel([
      { name: 'gcc_impl_linux-64', version: '16.2.0' },
      { name: 'gxx_impl_linux-64', version: '16.2.0' },
      ...['2.17', '2.28'].map((version) => ({ name: 'sysroot_linux-64', version })),
    ]);
    const command = ['configure', 'zlib', '--download-only', '--portable', '--dry-run', '--json', '--cache', scratch()];
    return JSON.parse(await succeed(brig([...command, ...flags], { env: { ...env, ...variables } })));
  };
  const zig = expect.stringMatching(/^zig /);

  test('GCC for glibc, and Zig for musl', async () => {
    const { compilers } = await plan(['--target', 'linux-x64,linux-x64-musl', '--sources', 'conda,file']);
    expect(compilers).toEqual([
      { target: 'linux-x64', compiler: 'gcc 16.2.0' },
      { target: 'linux-x64-musl', compiler: zig },
    ]);
  });

  test.each([
    ['--sources leaves conda out', 'file', {}],
    ['there is no micromamba', 'conda,file', { MAMBA_EXE: '/nonexistent' }],
  ])('Zig if %s', async (_, sources, variables) => {
    const { compilers } = await plan(['--target', 'linux-x64', '--sources', sources], variables);
    expect(compilers).toEqual([{ target: 'linux-x64', compiler: zig }]);
  });
});
