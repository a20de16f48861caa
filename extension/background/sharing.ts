import type { Flash } from '../../engine/policy/http.ts';
import type { Settings } from '../settings/settings.ts';
import { listedOrigins, siteMatcher, siteOf } from '../settings/sites.ts';

/** The settings, as the questions that delivery asks of them. */
export class Sharing {
  readonly listedOrigins: readonly string[];
  /** Empty until the user has consented and has a swarm. */
  readonly sites: readonly string[];
  private readonly matches: (site: string) => boolean;

  private readonly isFlash: (site: string) => boolean;

  constructor(readonly settings: Settings) {
    this.sites = settings.consent && settings.invite !== '' ? settings.sites : [];
    this.listedOrigins = listedOrigins(this.sites);
    this.isFlash = siteMatcher(settings.flashSites);
    this.matches = siteMatcher(this.sites);
  }

  flashOf(site: string): Flash | undefined {
    const { flashRefreshSeconds, flashExpirySeconds } = this.settings;
    const refreshMs = Math.min(flashRefreshSeconds, flashExpirySeconds) * 1000;
    return this.isFlash(site) ? { refreshMs, expiryMs: flashExpirySeconds * 1000 } : undefined;
  }

  /** The site of a top-level page at this URL, if that site is switched on. */
  sharedSiteOf(url: string | undefined): string | undefined {
    const site = siteOf(url ?? '');
    return site !== undefined && this.matches(site) ? site : undefined;
  }
}
