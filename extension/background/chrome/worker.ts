import { withPageLists } from '../../lists/with-page-lists.ts';
import { startBackground } from '../background.ts';
import { TakeOver } from '../quiet/take-over.ts';
import { FullDelivery } from './full-delivery.ts';
import { OffscreenMember } from './offscreen-member.ts';

startBackground(
  new OffscreenMember(),
  withPageLists((context, lists) => new TakeOver(new FullDelivery(context), context, lists)),
);
