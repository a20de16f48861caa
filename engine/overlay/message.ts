import * as v from 'valibot';
import { textUpTo, whole } from '../codec.ts';

/** A message that expects no answer. */
export interface Notice<Body> {
  readonly type: string;
  readonly body: v.GenericSchema<unknown, Body>;
}

export interface Question<Body, Answer> extends Notice<Body> {
  readonly answer: v.GenericSchema<unknown, Answer>;
  readonly deadlineMs: number;
  /**
   * `prompt`: a page is waiting and the answer needs no third party. `urgent`: the same, and no time has been put into
   * this holder yet. `bulk`: part of a transfer.
   */
  readonly pace: 'urgent' | 'prompt' | 'relayed' | 'bulk';
}

export function notice<Body>(definition: Notice<Body>): Notice<Body> {
  return definition;
}

export function question<Body, Answer>(definition: Question<Body, Answer>): Question<Body, Answer> {
  return definition;
}

export interface Reply<Answer> {
  readonly answer: Answer;
  readonly payload?: Uint8Array;
  /** Called when the channel has taken the answer, or has closed. */
  readonly sent?: () => void;
}

export const TELL = 0;
export const ASK = 1;
export const ANSWER = 2;
/** The question is unknown here, or this member has no room for it now. */
export const DECLINE = 3;

/** The head of every frame: kind, the number that pairs an answer with its question, type, body. */
export const envelopeSchema = v.tuple([v.picklist([TELL, ASK, ANSWER, DECLINE]), whole, textUpTo(32), v.unknown()]);

/** Answered by the link itself. */
export const ECHO = question({ type: 'echo', body: v.null(), answer: v.null(), deadlineMs: 30_000, pace: 'relayed' });
