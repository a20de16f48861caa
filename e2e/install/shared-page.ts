import { expect } from '@playwright/test';
import type { Origin } from '../rig/origin.ts';
import { addScriptPage } from '../rig/script-page.ts';

const SCRIPT_BYTES = [200_000, 400_000];
/** As over a real uplink. Chrome's debugger attaches meanwhile. */
const DOCUMENT_DELAY_MS = 500;

/** What the two browsers' drivers have in common. */
interface Tab {
  goto(url: string): Promise<unknown>;
  evaluate(expression: string): Promise<unknown>;
}

/** A page that one browser loads from the origin, and a second then gets from the first. */
export class SharedPage {
  readonly scriptCount = SCRIPT_BYTES.length;
  private readonly url: string;
  private readonly paths: readonly string[];

  constructor(
    private readonly origin: Origin,
    name: string,
    documentDelayMs = DOCUMENT_DELAY_MS,
  ) {
    ({ url: this.url, paths: this.paths } = addScriptPage(origin, name, SCRIPT_BYTES, documentDelayMs));
  }

  /** Resolves with the bytes of script that the origin sent to browsers for it. */
  async load(tab: Tab): Promise<number> {
    const sent = (): number => this.origin.bytesSent(({ path, byWitness }) => this.paths.includes(path) && !byWitness);
    const before = sent();
    await tab.goto(this.url);
    expect(await tab.evaluate('ran')).toEqual(this.paths);
    return sent() - before;
  }

  async loadFromPeer(tab: Tab): Promise<void> {
    // Firefox asks the origin for one byte of each.
    expect(await this.load(tab), `bytes from the origin for ${this.url}`).toBeLessThanOrEqual(this.scriptCount);
  }
}
