// The script of a page with no charts.
import { enhanceTables, unfoldTarget } from './tables.ts';

enhanceTables(document);
unfoldTarget();
