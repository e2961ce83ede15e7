// Draws small programs at random from the machine's own Debian mirror.
import { execFileSync } from 'node:child_process';
import { sizeOf } from '../../src/recipes/debian/closure.ts';
import { withRepository } from '../../src/sources/debian/repository.ts';
import { sha256 } from '../../src/system/hash.ts';

const SECTIONS = ['net', 'admin', 'utils'];
const LARGEST_SOURCE = 500_000;
/** A minimal system has no display. */
const DESKTOP = /^lib(x11|xcb|qt|gtk|gdk|kf5|wx|fltk|sdl|wayland)/;
const BATCH = 10;

/**
 * The first `count` packages, in an order that the seed decides, that have a compiled program which needs no display,
 * and whose source the mirror serves. Each comes with the paths of Debian's programs.
 */
export function drawPrograms(seed, count, cache) {
  return withRepository(undefined, { cache }, async ({ index, download }) => {
    const candidates = [...new Set(index.sourceNames())]
      .map((name) => ({ order: sha256(`${seed} ${name}`), source: index.sources(name)[0], binary: index.binary(name) }))
      .filter(({ source, binary }) => source && binary?.source === source.name && SECTIONS.includes(binary.section))
      .filter(({ source, binary }) => sizeOf(source) <= LARGEST_SOURCE && binary.depends.flat().includes('libc6'))
      .filter(({ binary }) => !binary.depends.flat().some((name) => DESKTOP.test(name)))
      .sort((a, b) => (a.order < b.order ? -1 : 1));
    const picks = [];
    for (let start = 0; picks.length < count && start < candidates.length; start += BATCH) {
      const batch = candidates.slice(start, start + BATCH);
      const sources = await download(
        batch.map(({ source }) => source),
        [],
      );
      const served = batch.filter(({ source }) => source.files.every((file) => sources.has(file.sha256)));
      const debs = await download(
        [],
        served.map(({ binary }) => binary),
      );
      for (const { binary } of served) {
        const listing = execFileSync('dpkg-deb', ['--contents', debs.get(binary.file.sha256).path], {
          encoding: 'utf8',
        });
        const programs = [...listing.matchAll(/^-.* \.\/(?:usr\/)?s?bin\/([^/\s]+)$/gm)].map(([, name]) => name);
        if (programs.length > 0) picks.push({ name: binary.name, programs });
      }
    }
    return picks.slice(0, count);
  });
}
