// The script of every page of a fleet's site.
import { startSearch } from './search.ts';
import { startSideBySide } from './side-by-side.ts';
import { enhanceTables, unfoldTarget } from './tables.ts';

enhanceTables(document);
unfoldTarget();
const [left, right] = document.querySelectorAll<HTMLSelectElement>('#pair select');
const output = document.querySelector('#comparison');
if (left && right && output) startSideBySide([left, right], output);
const [search, matches] = [document.querySelector<HTMLInputElement>('#search'), document.querySelector('#matches')];
if (search && matches) startSearch(search, matches);
