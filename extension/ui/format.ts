const UNITS = ['kilobyte', 'megabyte', 'gigabyte', 'terabyte'] as const;

export function formatBytes(bytes: number, locale?: string): string {
  let value = bytes / 1000;
  let step = 0;
  for (; value >= 999.5 && step < UNITS.length - 1; step++) value /= 1000;
  const format = new Intl.NumberFormat(locale, {
    style: 'unit',
    unit: UNITS[step],
    maximumFractionDigits: value < 100 ? 1 : 0,
  });
  return format.format(bytes > 0 ? Math.max(value, 0.1) : 0);
}

/** Rounds down, so that 100% means all of it. */
export function formatShare(part: number, whole: number, locale?: string): string {
  const percent = whole === 0 ? 0 : Math.floor((part * 100) / whole);
  return new Intl.NumberFormat(locale, { style: 'percent' }).format(percent / 100);
}

/** Non-Latin names stay in Punycode, in which one site cannot pass for another. */
export function formatSite(origin: string): string {
  return origin.replace(/^https:\/\//, '');
}
