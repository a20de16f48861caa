import browser from 'webextension-polyfill';
import { validSettings } from '../../settings/schema.ts';
import { readSettings, type Settings, updateSettings } from '../../settings/settings.ts';
import { askBackground } from '../../shared/ask-background.ts';
import { hasAccess } from '../../shared/site-access.ts';
import { attempt } from '../../ui/actions.ts';
import { byId, confirmed, element, saveFile, setText } from '../../ui/dom.ts';
import { reportSwarm } from '../../ui/live.ts';
import { message } from '../../ui/messages.ts';
import { readInvite } from '../invite-text.ts';
import { leave, readMembership } from '../membership.ts';
import { diagnosticsOf } from './diagnostics.ts';
import type { View } from './view.ts';

function problemWith(field: HTMLInputElement, settings: Settings): string | undefined {
  if (!field.validity.valid)
    return message('settingRange', Number(field.min).toLocaleString(), Number(field.max).toLocaleString());
  const outlasts = field.name.startsWith('flash') && settings.flashRefreshSeconds > settings.flashExpirySeconds;
  return outlasts ? message('settingFlashOrder') : undefined;
}

/** One setting: an element with `data-setting`, holding a field or radio buttons of that name. */
class SettingRow {
  private readonly key: keyof Settings;
  private readonly fields: HTMLInputElement[];
  private readonly lock = element('p', { className: 'lock', hidden: true }, message('setByPolicy'));
  private readonly outcome = element('p', { className: 'outcome', ariaLive: 'polite' });
  private shown: string | undefined;
  /** The view opens before the settings have been read. */
  private wasTypedIn = false;

  constructor(row: HTMLElement) {
    this.key = row.dataset.setting as keyof Settings;
    this.fields = [...row.querySelectorAll('input')];
    row.append(this.lock, this.outcome);
    row.addEventListener('input', () => (this.wasTypedIn = true));
    for (const field of this.fields)
      field.addEventListener('change', () => attempt(byId('problem'), () => this.save(field)));
  }

  /** Leaves what is being typed alone, unless the setting itself has changed. */
  show(settings: Settings, locked: boolean): void {
    const value = String(settings[this.key]);
    if (this.wasTypedIn && !locked) this.shown ??= value;
    this.lock.hidden = !locked;
    for (const field of this.fields) {
      field.disabled = locked;
      if (field.type === 'radio') field.checked = field.value === value;
      else if (value !== this.shown) field.value = value;
    }
    this.shown = value;
  }

  private async save(field: HTMLInputElement): Promise<void> {
    const patch = validSettings({ [this.key]: field.type === 'number' ? field.valueAsNumber : field.value });
    const problem = problemWith(field, { ...(await readSettings()), ...patch });
    if (!problem) await updateSettings(patch);
    if (field.type !== 'radio') field.ariaInvalid = String(problem !== undefined);
    this.outcome.classList.toggle('refused', problem !== undefined);
    setText(this.outcome, problem ?? message('settingSaved'));
  }
}

async function exportDiagnostics(): Promise<void> {
  const diagnostics = diagnosticsOf({
    ...(await readMembership()),
    version: browser.runtime.getManifest().version,
    browser: navigator.userAgent,
    now: Date.now(),
    hasAccess: await hasAccess(),
    swarm: await reportSwarm(),
    overview: await askBackground('report-overview', null),
    history: await askBackground('report-history', {}),
    requests: await askBackground('report-requests', {}),
  });
  saveFile('potluck-diagnostics.json', 'application/json', `${JSON.stringify(diagnostics, null, 2)}\n`);
}

async function leaveSwarm(): Promise<void> {
  if (await confirmed(byId('leave-dialog', HTMLDialogElement))) await leave();
}

export function settingsView(): View {
  const rows = [...document.querySelectorAll<HTMLElement>('[data-setting]')].map(
    (row) => [row.dataset.setting as keyof Settings, new SettingRow(row)] as const,
  );
  byId('delivery').hidden = !browser.runtime.getManifest().permissions?.includes('debugger');
  byId('diagnostics').addEventListener('click', () => attempt(byId('problem'), exportDiagnostics));
  byId('leave').addEventListener('click', () => attempt(byId('problem'), leaveSwarm));
  return {
    show({ settings, locked }) {
      for (const [key, row] of rows) row.show(settings, locked.has(key));
      const managed = locked.has('consent') && locked.has('invite');
      setText(byId('swarm-host'), readInvite(settings.invite).host ?? message('storedInviteBad'));
      byId('leave').hidden = managed;
      byId('join-another').hidden = locked.has('invite');
      byId('managed').hidden = !locked.has('invite');
      setText(byId('managed'), message(managed ? 'swarmManaged' : 'setByPolicy'));
    },
  };
}
