import * as v from 'valibot';
import { WALK_DEADLINE_MS } from '../constants.ts';
import type { Links } from '../links.ts';
import { question } from '../message.ts';
import { walkOn, walkSchema } from '../walk.ts';

/** Is the member `target` there? It needs no link to that member. */
export const PING = question({
  type: 'ping',
  body: walkSchema,
  answer: v.boolean(),
  deadlineMs: WALK_DEADLINE_MS,
  pace: 'relayed',
});

export function answerPing(links: Links): void {
  links.switchboard.answer(PING, async (walk) => ({
    answer: walk.target === links.ownId || ((await walkOn(links, PING, walk)) ?? false),
  }));
}
