import type { Id } from '../id.ts';
import type { Links } from '../overlay/links.ts';
import type { Question } from '../overlay/message.ts';
import { type Walk, walkOn } from '../overlay/walk.ts';

/** Undefined declines. */
export type Handler<Body, Answer> = (body: Body, sender: Id) => Answer | undefined | Promise<Answer | undefined>;
export type Send<Body, Answer> = (index: Id, body: Omit<Body, keyof Walk>) => Promise<Answer | undefined>;

/**
 * Makes this member pass one kind of question on toward its index, or handle it if it is that index, and returns the
 * means to ask it. Questions travel along open links, so an index needs no more links than any other member.
 */
export function carry<Body extends Walk, Answer>(
  links: Links,
  question: Question<Body, Answer>,
  handle: Handler<Body, NoInfer<Answer>>,
): Send<Body, Answer> {
  links.switchboard.answer(question, async (body, link) => {
    const arrived = body.target === links.ownId;
    const answer = await (arrived ? handle(body, body.trail[0] ?? link.id) : walkOn(links, question, body));
    return answer === undefined ? undefined : { answer };
  });
  return async (index, rest) => {
    const body = { ...rest, target: index, trail: [links.ownId] } as Body;
    if (index === links.ownId) return handle(body, index);
    // The first hop need not be nearer: a newcomer has yet to learn its way, and its neighbours know theirs.
    const first = links.nextHop(index) ?? links.nearest(index, 1)[0];
    return (await first?.ask(question, body))?.answer;
  };
}
