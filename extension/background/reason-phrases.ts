import { originOf } from '../../../engine/policy/addresses.ts';

const MAX_ORIGINS = 1000;

/** What this browser's real requests show of how the network stack would have treated one that it never sees. */
export class Habits {
  /** Added after the pause, but the same for every request of the profile unless a script sets it. */
  acceptLanguage: string | undefined;
  private readonly sendsPhrase = new Map<string, boolean>();

  noteStatusLine(url: string, statusLine: string): void {
    if (this.sendsPhrase.size >= MAX_ORIGINS) this.sendsPhrase.clear();
    this.sendsPhrase.set(originOf(url), /^\S+ \d+ \S/.test(statusLine));
  }

  /** HTTP/2 and HTTP/3 have no reason phrase, and a copy may have been fetched over another version than this browser's. */
  statusTextOf(url: string, stored: string): string {
    return (this.sendsPhrase.get(originOf(url)) ?? url.startsWith('http:')) ? stored : '';
  }
}
