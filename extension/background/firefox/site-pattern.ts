export { sitePattern } from '../../settings/sites.ts';
