import { Member } from '../../member/member.ts';
import { startBackground } from '../background.ts';
import { FirefoxDelivery } from './firefox-delivery.ts';

startBackground(new Member(), (context) => new FirefoxDelivery(context));
