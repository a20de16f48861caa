import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import type { Invite } from '../../engine/swarm/invite.ts';
import { parseInvite } from '../../platform/invite-link.ts';
import type { HostOptions } from '../host-options.ts';
import { type Host, startHost } from '../host.ts';
import { TestMember } from './test-member.ts';

export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'potluck-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** A host on loopback that lasts for one test. */
export async function startTestHost(options: Partial<HostOptions> = {}): Promise<{ host: Host; invite: Invite }> {
  const host = await startHost({ data: scratchFolder(), port: 0, ...options });
  onTestFinished(() => host.close());
  return { host, invite: parseInvite(host.invite) };
}

export async function joinedMember(invite: Invite): Promise<TestMember> {
  const member = await TestMember.overWebSocket(invite);
  await member.join();
  return member;
}
