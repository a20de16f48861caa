import { LRUCache } from 'lru-cache';
import browser from 'webextension-polyfill';
import { originOf } from '../../../../engine/policy/addresses.ts';
import type { CacheRequest } from '../../../../engine/policy/http.ts';
import { Challenges } from '../../challenges.ts';
import { Profile, WEB } from '../../profile.ts';

const MAX_ORIGINS = 1000;

export function phraseOf(statusLine: string): string {
  return statusLine.replace(/^\S+ \d+ ?/, '');
}

/** An empty partition key asks for partitioned cookies too. Those of other sites only make the answer more careful. */
async function cookiesFor(url: string): Promise<string> {
  const cookies = await browser.cookies.getAll({ url, partitionKey: {} });
  return cookies.map(({ name, value }) => (name === '' ? value : `${name}=${value}`)).join('; ');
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
