import { MAX_HOLDERS_PER_KEY } from '../discovery/constants.ts';
import type { Id } from '../id.ts';
import type { Runtime } from '../ports.ts';
import { Alarm } from '../timing.ts';
import { HEARTBEAT_MS, MAX_MEMBERS, SILENCE_MS, SWEEP_PAUSE_MS } from './constants.ts';
import { HolderTable } from './holder-table.ts';
import type { Receipt, Report } from './messages.ts';

/** What the members of one region hold. Each report is one short slice of work, so look-ups go on between them. */
export class RegionIndex {
  readonly table: HolderTable;
  /** Longest silent first. */
  private readonly members = new Map<Id, { readonly serial: number; readonly heardAt: number }>();
  private readonly expiring: Alarm;
  private readonly sweeping: Alarm;

  constructor(
    private readonly runtime: Pick<Runtime, 'clock' | 'random'>,
    readonly name: string,
  ) {
    this.table = new HolderTable(runtime.random);
    this.expiring = new Alarm(runtime.clock, () => this.expire());
    this.sweeping = new Alarm(runtime.clock, () => this.table.sweep() && this.sweeping.within(SWEEP_PAUSE_MS));
  }

  get memberCount(): number {
    return this.members.size;
  }

  /** Undefined when there is no room for another member. */
  merge(member: Id, { serial, added, removed }: Report): Receipt | undefined {
    const last = this.members.get(member)?.serial;
    if (last === undefined && this.members.size >= MAX_MEMBERS) return undefined;
    // A report comes twice when its answer was lost.
    const inStep = serial === 0 || serial === last || serial - 1 === last;
    if (!inStep) return { region: this.name, inStep };
    if (serial === 0 && last !== undefined) this.drop(member);
    this.members.delete(member);
    this.members.set(member, { serial, heardAt: this.runtime.clock.now() });
    this.expiring.within(HEARTBEAT_MS);
    for (const key of removed) this.table.remove(key, member);
    for (const key of added) this.table.add(key, member);
    return { region: this.name, inStep };
  }

  /** Newest first. */
  holdersOf(key: Id, except?: Id): Id[] {
    const holders = this.table.holdersOf(key, MAX_HOLDERS_PER_KEY + 1);
    return holders.filter((holder) => holder !== except).slice(0, MAX_HOLDERS_PER_KEY);
  }

  close(): void {
    this.expiring.stop();
    this.sweeping.stop();
  }

  private expire(): void {
    const silentSince = this.runtime.clock.now() - SILENCE_MS;
    for (const [member, { heardAt }] of this.members) {
      if (heardAt > silentSince) return this.expiring.within(heardAt - silentSince);
      this.drop(member);
    }
  }

  private drop(member: Id): void {
    this.members.delete(member);
    this.table.drop(member);
    this.sweeping.within(SWEEP_PAUSE_MS);
  }
}
