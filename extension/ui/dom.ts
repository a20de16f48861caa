import { SAVE_WAIT_MS } from './constants.ts';

export function byId(id: string): HTMLElement;
export function byId<Kind extends HTMLElement>(id: string, kind: new () => Kind): Kind;
export function byId(id: string, kind: new () => HTMLElement = HTMLElement): HTMLElement {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`The page has no ${kind.name} with the id ${id}.`);
  return element;
}

/** Leaves equal text alone: rewriting it would drop a selection and make a screen reader repeat it. */
export function setText(element: HTMLElement, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

/** Shows a dialog whose form has `method="dialog"`, and tells whether its `confirm` button closed it. */
export function confirmed(dialog: HTMLDialogElement): Promise<boolean> {
  dialog.returnValue = '';
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener('close', () => resolve(dialog.returnValue === 'confirm'), { once: true });
  });
}

/** Strings among the children become text, never markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function svgElement(
  tag: string,
  attributes: Record<string, string | number>,
  ...children: (Node | string)[]
): SVGElement {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

const shownData = new WeakMap<Element, string>();

/** Redraws only when `data` has changed, and then puts the focus back on the control in the same place. */
export function redraw(parent: Element, data: unknown, draw: () => Node[]): void {
  const text = JSON.stringify(data);
  if (shownData.get(parent) === text) return;
  shownData.set(parent, text);
  const controls = (): HTMLElement[] => [...parent.querySelectorAll<HTMLElement>('button, input')];
  const focused = controls().findIndex((control) => control === document.activeElement);
  parent.replaceChildren(...draw());
  if (focused >= 0) (controls()[focused] ?? controls().at(-1) ?? parent.closest<HTMLElement>('[tabindex]'))?.focus();
}

export function saveFile(name: string, type: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), SAVE_WAIT_MS);
}
