import { InputError } from '../../../platform/input-error.ts';
import { parseSite } from '../../settings/sites.ts';

/** A match pattern that covers an entry of the site list. Firefox's patterns have no ports, so it covers every port. */
export function sitePattern(entry: string): string | undefined {
  try {
    return parseSite(entry).replace(/(:\d+)?(\/\*)?$/, '/*');
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
