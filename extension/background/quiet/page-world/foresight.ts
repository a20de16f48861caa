import { LRUCache } from 'lru-cache';
import browser from 'webextension-polyfill';
import { originOf } from '../../../../engine/policy/addresses.ts';
import type { CacheRequest } from '../../../../engine/policy/http.ts';
import { cookiesFor } from '../../../shared/cookies.ts';
import { WEB } from '../../../shared/site-access.ts';
import { Challenges } from '../../challenges.ts';
import { Profile } from '../../profile.ts';

const MAX_ORIGINS = 1000;

export function phraseOf(statusLine: string): string {
  return statusLine.replace(/^\S+ \d+ ?/, '');
}

/** Works out what the browser would add to a request that it has not made, HttpOnly cookies included. */
export class Foresight {
  readonly challenges = new Challenges();
  private readonly profile = new Profile();
  private readonly sendsPhrase = new LRUCache<string, boolean>({ max: MAX_ORIGINS });

  constructor() {
    browser.webRequest.onResponseStarted.addListener(({ url, statusLine }) => this.noteStatusLine(url, statusLine), {
      urls: WEB,
      types: ['main_frame'],
    });
  }

  noteStatusLine(url: string, statusLine: string): void {
    this.sendsPhrase.set(originOf(url), phraseOf(statusLine) !== '');
  }

  /** Only HTTP/1 has a reason phrase, and the copy may have come over another version than this browser would use. */
  statusTextOf(url: string, stored: string): string {
    return (this.sendsPhrase.get(originOf(url)) ?? url.startsWith('http:')) ? stored : '';
  }

  async complete(request: CacheRequest, withCredentials: boolean): Promise<CacheRequest> {
    const cookie = withCredentials ? await cookiesFor(request.url) : '';
    const headers = {
      ...this.profile.headers,
      ...request.headers,
      ...(cookie !== '' && { cookie }),
      ...(withCredentials && this.challenges.cover(request.url) && { authorization: '' }),
    };
    const unseen = [...this.profile.unseen, 'accept'].filter((name) => !(name in headers));
    return { ...request, headers, unseen };
  }
}
