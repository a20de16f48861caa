/** Runs in the page's own world, on shared sites only. It holds no secret and no right that the page lacks. */
import { connectToBridge } from './channel.ts';
import { answerFetch } from './fetch.ts';
import { answerXhr } from './xhr.ts';

const ask = connectToBridge();
answerFetch(ask);
answerXhr(ask);
