import type { PageReport } from '../../extension/shared/messages.ts';

/** All that the suites ask of a tab. Whatever navigates resolves once the page has loaded. */
export interface Tab {
  goto(url: string): Promise<void>;
  /** The value of an expression in the page's own world, awaited if it is a promise. */
  evaluate(expression: string): Promise<unknown>;
  reload(): Promise<void>;
  hardReload(): Promise<void>;
  back(): Promise<void>;
  forward(): Promise<void>;
  /** What the popup would say. Never asked of a browser without Potluck. */
  report(): Promise<PageReport | null>;
  /** Console errors and uncaught exceptions so far. */
  errors(): readonly string[];
  close(): Promise<void>;
}

export interface Driver {
  newTab(): Promise<Tab>;
  /** Never asked of a browser without Potluck. */
  storedCount(): Promise<number>;
}

/** The browsers that one comparison takes. */
export interface Pair {
  /** Without Potluck, or with no site switched on. */
  readonly plain: Driver;
  /** In the swarm, linked to the holders, with a profile that has loaded nothing yet. */
  readonly reader: Driver;
}
