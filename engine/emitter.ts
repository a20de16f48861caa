import type { Cancel } from './ports.ts';

/** One kind of event and its listeners. */
export class Emitter<Args extends unknown[] = []> {
  private listeners: readonly ((...args: Args) => void)[] = [];

  on(listener: (...args: Args) => void): Cancel {
    this.listeners = [...this.listeners, listener];
    return () => void (this.listeners = this.listeners.filter((each) => each !== listener));
  }

  emit(...args: Args): void {
    for (const listener of this.listeners) listener(...args);
  }
}
