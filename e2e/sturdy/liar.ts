import type { Engine } from '../../engine/engine.ts';
import { CHUNK, VOUCH } from '../../engine/transfer/messages.ts';
import type { CheckedFile } from './checked-page.ts';
import { joinAsStranger } from './stranger.ts';

export interface Lies {
  /** Times that it passed a forgery off as what the witness had seen. */
  forgeries: number;
  alteredChunks: number;
}

/** A member that offers forged scripts and data, and alters each chunk that is asked of it. */
export class Liar {
  private constructor(
    readonly engine: Engine,
    private readonly site: string,
  ) {}

  static async join(invite: string, site: string, told: Lies): Promise<Liar> {
    const engine = await joinAsStranger(invite);
    engine.configure({ listedOrigins: [site], diskLimitBytes: 0, uploadLimitKbps: 0 });
    const { switchboard } = engine.overlay.links;
    switchboard.answer(VOUCH, () => (told.forgeries++, { answer: [] }));
    switchboard.answer(CHUNK, async ({ key, index }) => {
      const [entry] = await engine.store.entries(key);
      const chunk = entry && (await engine.store.chunk(entry, index));
      if (!chunk) return undefined;
      told.alteredChunks++;
      return { answer: null, payload: chunk.map((byte, at) => (at === chunk.length >> 1 ? byte ^ 1 : byte)) };
    });
    return new Liar(engine, site);
  }

  /** An image is offered under its true record, since a forged one is believed by design. */
  async lieAbout({ url, destination, type, body, forged = body }: CheckedFile): Promise<void> {
    const now = Date.now();
    const headers = { 'cache-control': 'max-age=3600', 'content-type': type };
    const refusal = await this.engine.keep(
      { site: this.site, url, destination, method: 'GET', headers: {} },
      { status: 200, statusText: '', headers, requestedAt: now, respondedAt: now },
      forged,
    );
    if (refusal) throw new Error(`The liar could not keep ${url}: ${refusal}.`);
  }
}
