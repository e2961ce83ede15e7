import { fetchUrl } from '../../sources/url.ts';
import { mapConcurrently } from '../../system/concurrency.ts';
import { BrigError } from '../../system/errors.ts';
import { readText } from '../../system/text.ts';
import { parseChecksums } from '../format/checksums.ts';
import type { Extent } from '../io/extents.ts';
import { partListPath, sharedName } from '../io/parts.ts';

/** Downloads a bundle into `folder`. The URL of a part also downloads every part in the list beside it. */
export async function downloadBundle(url: string, folder: string, offline?: boolean): Promise<Extent[]> {
  if (!URL.canParse(url)) throw new BrigError('USAGE', "the bundle's URL is not valid", 'Check its spelling.');
  const fetchExtent = async (address: string, sha256?: string): Promise<Extent> => {
    const { path, size } = await fetchUrl(address, { cache: folder, offline, sha256 });
    return { file: path, offset: 0, length: size };
  };
  const { pathname, search } = new URL(url);
  const whole = sharedName(pathname.slice(pathname.lastIndexOf('/') + 1));
  if (whole === undefined) return [await fetchExtent(url)];
  const beside = (name: string): string => new URL(`./${name}${search}`, url).href;
  const list = await fetchExtent(beside(partListPath(whole)));
  const parts = parseChecksums(readText(list.file), partListPath(whole));
  return mapConcurrently([...parts], 4, ([name, sha256]) => fetchExtent(beside(encodeURIComponent(name)), sha256));
}
