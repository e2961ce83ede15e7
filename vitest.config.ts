import { defineConfig } from 'vitest/config';
import { EMBEDDED_IMPORT, loadEmbedded, resolveEmbedded } from './scripts/embed.ts';

const PREFIX = '\0embed:';

export default defineConfig({
  plugins: [
    {
      name: 'embed',
      enforce: 'pre',
      resolveId: (id, importer) =>
        importer && EMBEDDED_IMPORT.test(id)
          ? PREFIX + Buffer.from(resolveEmbedded(id, importer)).toString('hex')
          : null,
      load: async (id) =>
        id.startsWith(PREFIX)
          ? (await loadEmbedded(Buffer.from(id.slice(PREFIX.length), 'hex').toString())).code
          : null,
    },
  ],
  test: {
    include: [process.env.BRIG_SLOW_TESTS ? 'test/slow/*.slow.ts' : 'test/**/*.test.ts'],
    setupFiles: ['test/support/seed.ts'],
    // Brig finds no micromamba, and so asks no mirror for ready-made tools, unless a test gives it WITH_CONDA.
    env: { MAMBA_EXE: '/nonexistent' },
    // The default leaves one core unused, which would double the time on two cores.
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 180_000,
  },
});
