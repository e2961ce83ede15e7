// The paths in a site. People bookmark them, so they must not change.
import { type Host, latestVersion, type Version } from '../../fleet/store/model.ts';
import { type Content, type Html, html } from '../page/html.ts';

/** A host's latest inventory, for the page that sets two hosts side by side. */
export const DATA_FILE = 'inventory.js';

/** Every host's packages and ports, for the page that searches them. */
export const SEARCH_DATA = 'search.js';

/** A link to the host with this label, from the top of the site. */
export type HostLink = (label: string) => Content;

export function hostFile(host: Host, name: string): string {
  return `hosts/${host.id}/${name}`;
}

/** The name of a version's page in its host's folder. The latest is the host's own page. */
export function versionFile(host: Host, version: Version): string {
  return version.number === latestVersion(host).number ? 'index.html' : `${version.number}.html`;
}

/** A relative URL for a path, whatever characters are in it. */
export function hrefOf(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}

/**
 * The URL of a host's page, relative to the top of the site. The URL includes index.html, since a browser would list a
 * local folder.
 */
export function hostHref(host: Host): string {
  return hrefOf(hostFile(host, 'index.html'));
}

/** A link to a host's page, from the top of the site. */
export function hostLink(host: Host, label: string): Html {
  return html`<a class="host" href="${hostHref(host)}">${label}</a>`;
}
