import { startBackground } from '../background.ts';
import { FullDelivery } from './full-delivery.ts';
import { OffscreenMember } from './offscreen-member.ts';

startBackground(new OffscreenMember(), (context) => new FullDelivery(context));
