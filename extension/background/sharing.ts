import type { Settings } from '../settings/settings.ts';
import { listedOrigins, siteMatcher, siteOf } from '../settings/sites.ts';

/** The settings, as the questions that delivery asks of them. */
export class Sharing {
  readonly listedOrigins: readonly string[];
  /** Empty until the user has consented and has a swarm. */
  readonly sites: readonly string[];
  private readonly matches: (site: string) => boolean;

  constructor(readonly settings: Settings) {
    this.sites = settings.consent && settings.invite !== '' ? settings.sites : [];
    this.listedOrigins = listedOrigins(this.sites);
    this.matches = siteMatcher(this.sites);
  }

  /** The site of a top-level page at this URL, if that site is switched on. */
  sharedSiteOf(url: string | undefined): string | undefined {
    const site = siteOf(url ?? '');
    return site !== undefined && this.matches(site) ? site : undefined;
  }
}
