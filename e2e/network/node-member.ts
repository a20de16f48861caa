import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { expect } from '@playwright/test';
import type { EngineStatus } from '../../engine/engine.ts';
import type { Rig } from '../rig/rig.ts';
import { type Machine, own } from './namespaces.ts';

const PROGRAM = fileURLToPath(new URL('member-process.ts', import.meta.url));
/** Covers a dial that fails on a loaded machine, and the next one. */
export const PATIENCE = { timeout: 90_000, intervals: [100] };

/** A member in a process of its own. */
export class NodeMember {
  status: Partial<EngineStatus> & { loaded?: string[] } = {};
  private readonly child: ChildProcessWithoutNullStreams;

  constructor(rig: Rig, invite: string, machine?: Machine) {
    const args = ['--import', 'tsx', PROGRAM, invite];
    this.child = machine ? machine.spawn([process.execPath, ...args]) : own(rig, spawn(process.execPath, args));
    this.child.stderr.pipe(process.stderr);
    createInterface(this.child.stdout).on('line', (line) => (this.status = JSON.parse(line) as EngineStatus));
  }

  async waitForPeers(count: number): Promise<void> {
    await expect
      .poll(() => this.status, PATIENCE)
      .toMatchObject({ host: 'connected', peers: Array<object>(count).fill({}) });
  }

  /** Gets an object that only `holder` has, and that no origin serves. */
  async loadFrom(holder: NodeMember): Promise<void> {
    const url = `https://site.example/${randomUUID()}.png`;
    holder.child.stdin.write(`keep ${url}\n`);
    const load = (): string[] => {
      this.child.stdin.write(`load ${url}\n`);
      return this.status.loaded ?? [];
    };
    await expect.poll(load, { ...PATIENCE, intervals: [250] }).toContain(url);
  }
}
