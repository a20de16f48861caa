import { Member } from '../../member/member.ts';
import { startBackground } from '../background.ts';

startBackground(new Member(), () => ({ follow: async () => undefined, prepare: async () => undefined }));
