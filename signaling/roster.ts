import type { Id } from '../engine/id.ts';
import type { Random } from '../engine/ports.ts';

/** The members online. No operation takes longer as the swarm grows. */
export class Roster<Member extends { readonly id: Id }> {
  private readonly members: Member[] = [];
  private readonly positions = new Map<Id, number>();

  constructor(private readonly random: Random) {}

  get size(): number {
    return this.members.length;
  }

  get(id: Id): Member | undefined {
    const position = this.positions.get(id);
    return position === undefined ? undefined : this.members[position];
  }

  /** Returns the member with the same id whose place it takes, if any. */
  add(member: Member): Member | undefined {
    const replaced = this.get(member.id);
    this.place(member, this.positions.get(member.id) ?? this.members.length);
    return replaced;
  }

  /** Does nothing if the member has been replaced. */
  remove(member: Member): void {
    const position = this.positions.get(member.id);
    if (position === undefined || this.members[position] !== member) return;
    this.positions.delete(member.id);
    const last = this.members.pop();
    if (last && last !== member) this.place(last, position);
  }

  /** Uniform, in random order: the first steps of a Fisher-Yates shuffle. */
  sample(count: number, except: Id): Id[] {
    const ids: Id[] = [];
    for (let next = 0; next < this.size && ids.length < count; next++) {
      const position = next + Math.floor(this.random.fraction() * (this.size - next));
      const [picked, displaced] = [this.members[position], this.members[next]];
      if (!picked || !displaced) break;
      this.place(displaced, position);
      this.place(picked, next);
      if (picked.id !== except) ids.push(picked.id);
    }
    return ids;
  }

  private place(member: Member, position: number): void {
    this.members[position] = member;
    this.positions.set(member.id, position);
  }
}
