/**
 * A site is a top-level page's origin. The site list holds origins and match patterns, whose paths do not count.
 * An entry with a minus before it is an exclusion, which wins over every entry that covers the site.
 */
import { InputError } from './input-error.ts';

const MAX_SITE_LENGTH = 8192;
/** RFC 1035 */
const MAX_NAME_LENGTH = 255;
const ALL_URLS = '<all_urls>';
/** Word processors turn a minus into a dash, and other lists of patterns have `!`. */
const MINUS = /^[\p{Pd}−!]+/u;
const SCHEME = /^[^/]*:\/\//;
const NUMBERS = /^[\d.]+$/;

/** For the host and the command. The extension has each in `_locales`. */
const PROBLEMS = {
  'site-empty': 'No address is given.',
  'site-too-long': 'That is too long to be a site.',
  'site-several': 'That looks like more than one site.',
  'site-scheme': 'Only http:// and https:// sites can be shared.',
  'site-user-name': 'That address has a user name in it.',
  'site-port': 'A port is a number from 0 to 65535.',
  'site-wildcard': 'A * can stand only at the start of a name.',
  'site-name': 'That is not the name of a site.',
  'site-number': 'An IP address has four numbers from 0 to 255, with no zero before them.',
  'site-one-word': 'One word is not a whole address. Add its ending, or put http:// or https:// before it.',
};
export type SiteProblem = keyof typeof PROBLEMS;

/** `*` in a field matches anything. A `hostname` of `*.example.com` also matches example.com, as in browsers. */
interface Rule {
  readonly scheme: string;
  readonly hostname: string;
  readonly port: string;
}

function problem(code: SiteProblem): InputError<SiteProblem> {
  return new InputError(code, PROBLEMS[code]);
}

function defaultPort(scheme: string): string {
  return scheme === 'http' ? '80' : '443';
}

function parseHostname(text: string): string {
  if (text === '*') return text;
  const prefix = text.startsWith('*.') ? '*.' : '';
  const name = text.slice(prefix.length);
  if (name.includes('*')) throw problem('site-wildcard');
  // A scheme is left where the name should be by slips such as `https//example.com`.
  if (/^https?$/i.test(name) || !URL.canParse(`http://${name}`)) throw problem('site-name');
  const { hostname } = new URL(`http://${name}`);
  if (!/^(\[.+\]|[\w-]+(\.[\w-]+)*\.?)$/.test(hostname)) throw problem('site-name');
  if (hostname.length > MAX_NAME_LENGTH) throw problem('site-too-long');
  if (hostname.startsWith('-')) throw problem('site-name');
  // The URL parser would read `3.14` as 3.0.0.14, and `010.0.0.1` as 8.0.0.1.
  if (NUMBERS.test(hostname) && hostname !== name) throw problem('site-number');
  if (prefix && !isName(hostname)) throw problem('site-wildcard');
  return prefix + hostname;
}

/** Not an IP address, and not a pattern. */
function isName(hostname: string): boolean {
  return !/^[*[]/.test(hostname) && !NUMBERS.test(hostname);
}

function unquoted(text: string): string {
  if (text.length > MAX_SITE_LENGTH) throw problem('site-too-long');
  return text.replace(/^[\s\p{Cf}"'<\p{Pi}\p{Pf}„]+|[\s\p{Cf}"'>\p{Pi}\p{Pf}]+$/gu, '');
}

function parseRule(text: string): Rule {
  const bare = unquoted(text);
  if (bare === '') throw problem('site-empty');
  if (`<${bare}>` === ALL_URLS) return { scheme: '*', hostname: '*', port: '*' };

  const [, typedScheme, authority = '', path = ''] = /^(?:([^:/\s]+):\/\/)?([^/\\?#]*)(.*)$/s.exec(bare) ?? [];
  const scheme = typedScheme?.toLowerCase() ?? (authority.endsWith(':80') ? 'http' : 'https');
  if (!['http', 'https', '*'].includes(scheme) || /^(about|blob|data|file|javascript|mailto):/i.test(authority)) {
    throw problem('site-scheme');
  }
  if (/[\s,;]/.test(authority) || /[\r\n]|\s\S+:\/\//.test(path)) throw problem('site-several');
  if (authority.includes('@')) throw problem('site-user-name');

  const [, name = '', port] = /^(\[.*\]|[^:]*)(?::(.*))?$/.exec(authority) ?? [];
  // More likely a list's heading, or a name without its ending, than a machine on this network.
  const isOneWord = port === undefined && /^[\p{L}\p{M}\p{N}_-]+$/u.test(name) && !bare.includes('://');
  if (isOneWord && !/^https?$/i.test(name)) throw problem('site-one-word');
  const hostname = parseHostname(name);
  if (port === undefined) {
    // A match pattern without a port matches every port.
    const isPattern = scheme === '*' || hostname.startsWith('*') || /^\/[^?#]*\*$/.test(path);
    return { scheme, hostname, port: isPattern ? '*' : defaultPort(scheme) };
  }
  if (port === '*') return { scheme, hostname, port };
  if (!/^\d{1,5}$/.test(port) || Number(port) > 65_535) throw problem('site-port');
  return { scheme, hostname, port: String(Number(port)) };
}

export function isExclusion(entry: string): boolean {
  return entry.length <= MAX_SITE_LENGTH && MINUS.test(unquoted(entry));
}

/** What an exclusion leaves unsaid covers the most: a bare name stands for any scheme and port, and its subdomains. */
function parseExcludedRule(text: string): Rule {
  const bare = unquoted(unquoted(text).replace(MINUS, ''));
  const saysScheme = SCHEME.test(bare) || bare === '';
  const rule = parseRule(saysScheme ? bare : `*://${bare}`);
  const hostname = rule.hostname.replace(/\.$/, '');
  return { ...rule, hostname: !saysScheme && isName(hostname) ? `*.${hostname}` : hostname };
}

function readable<Value>(entries: readonly string[], parse: (text: string) => Value): Value[] {
  return entries.flatMap((entry) => {
    try {
      return [parse(entry)];
    } catch (error) {
      if (error instanceof InputError) return [];
      throw error;
    }
  });
}

function rulesOf(sites: readonly string[]): Rule[] {
  return readable(
    sites.filter((entry) => !isExclusion(entry)),
    parseRule,
  );
}

function excludedRulesOf(sites: readonly string[]): Rule[] {
  return readable(sites.filter(isExclusion), parseExcludedRule);
}

function originOf({ scheme, hostname, port }: Rule): string | undefined {
  const address = `${scheme}://${hostname}:${port}`;
  return address.includes('*') ? undefined : siteOf(address);
}

function entryOf(rule: Rule): string {
  return originOf(rule) ?? `${rule.scheme}://${rule.hostname}${rule.port === '*' ? '' : `:${rule.port}`}/*`;
}

function covers({ scheme, hostname, port }: Rule, other: Rule): boolean {
  return (
    (scheme === '*' || scheme === other.scheme) &&
    (port === '*' || port === other.port) &&
    (hostname.startsWith('*') ? `.${other.hostname}`.endsWith(hostname.slice(1)) : hostname === other.hostname)
  );
}

/** A dot at the end of a name is no way around an exclusion. */
function isCoveredByAny(exclusions: readonly Rule[], rule: Rule): boolean {
  const undotted = { ...rule, hostname: rule.hostname.replace(/\.$/, '') };
  return exclusions.some((exclusion) => covers(exclusion, undotted));
}

/** What a person types, as an entry of the site list. Without a scheme it means https, except on port 80. */
export function parseSite(text: string): string {
  return isExclusion(text) ? `-${entryOf(parseExcludedRule(text))}` : entryOf(parseRule(text));
}

/** `https-assumed`: a machine of the kind that seldom has a certificate. `every-site`: also all under one ending. */
export type SiteHint = 'https-assumed' | 'every-site';

/** What to tell whoever typed this site, which `parseSite` has taken. */
export function hintOn(text: string): SiteHint | undefined {
  const [rule] = rulesOf([text]);
  if (!rule) return undefined;
  const { scheme, hostname, port } = rule;
  if (/^\*(\.(?!(lan|local|localhost|internal)$)[^.]+|\.(ac|com?|edu|gov|net|org)\.\w\w)?$/.test(hostname))
    return 'every-site';
  const isLocal = /^[\d.]+$|^[^.]+$|\.(lan|local|localhost|internal|home\.arpa)$/.test(hostname);
  const isDoubtful = (port !== '443' && port !== '*') || (isLocal && !/:443\b/.test(text));
  return scheme === 'https' && !SCHEME.test(text) && isDoubtful ? 'https-assumed' : undefined;
}

/** A site as one of the charter's patterns. With `hasPath` its path counts, and ends in `*` if it names a folder. */
export function parsePattern(text: string, hasPath = false): string {
  const { scheme, hostname, port } = parseRule(text);
  const typed = /^(?:[^:/\s]+:\/\/)?[^/?#]*([^#]*)/.exec(text.trim())?.[1] ?? '';
  const { pathname, search } = new URL(`http://host${hasPath ? typed : ''}`);
  return `${scheme}://${hostname.replace(/\.$/, '')}:${port}${(pathname + search).replace(/\/$/, '/*')}`;
}

/** For the deny list, where what is left unsaid covers the most: any scheme, any port, and a name's subdomains. */
export function parseDeniedPattern(text: string): string {
  const [, scheme = '', host = '', port = '', path = ''] =
    /^(.+?):\/\/(.+?):([\d*]+)(\/.*)$/.exec(parsePattern(text, true)) ?? [];
  const authority = /^(?:[^:/\s]+:\/\/)?([^/?#]*)/.exec(text.trim())?.[1] ?? '';
  const saysPort = /:[\d*]+$/.test(authority);
  return `${SCHEME.test(text) ? scheme : '*'}://${isName(host) ? '*.' : ''}${host}:${saysPort ? port : '*'}${path}`;
}

function webUrlOf(text: string): URL | null {
  return /^https?:/i.test(text) ? URL.parse(text) : null;
}

export function siteOf(url: string): string | undefined {
  return webUrlOf(url)?.origin;
}

/** Skips the entries that it cannot read. */
export function siteMatcher(sites: readonly string[]): (origin: string) => boolean {
  const [rules, exclusions] = [rulesOf(sites), excludedRulesOf(sites)];
  return (origin) => {
    const url = rules.length > 0 && webUrlOf(origin);
    if (!url) return false;
    const { protocol, hostname, port } = url;
    const scheme = protocol.slice(0, -1);
    const site = { scheme, hostname, port: port || defaultPort(scheme) };
    return rules.some((rule) => covers(rule, site)) && !isCoveredByAny(exclusions, site);
  };
}

/** Tells whether an entry is switched on as a whole, or but for the exclusions within it. */
export function entryMatcher(sites: readonly string[]): (entry: string) => boolean {
  const [rules, exclusions] = [rulesOf(sites), excludedRulesOf(sites)];
  return (entry) =>
    rulesOf([entry]).some((own) => rules.some((rule) => covers(rule, own)) && !isCoveredByAny(exclusions, own));
}

/** Tells whether an exclusion takes away all that an entry covers. */
export function exclusionMatcher(sites: readonly string[]): (entry: string) => boolean {
  const exclusions = excludedRulesOf(sites);
  return (entry) => rulesOf([entry]).some((rule) => isCoveredByAny(exclusions, rule));
}

/** Entries as `parseSite` writes them, each once, less those that it cannot read. */
export function normalSites(sites: readonly string[]): string[] {
  return [...new Set(readable(sites, parseSite))];
}

/** The origins that an entry names alone. Only these unlock a private address. */
export function listedOrigins(sites: readonly string[]): string[] {
  const exclusions = excludedRulesOf(sites);
  const rules = rulesOf(sites).filter((rule) => !isCoveredByAny(exclusions, rule));
  return [...new Set(rules.flatMap((rule) => originOf(rule) ?? []))];
}

/** The entries that switch on `origin` along with other sites. */
export function patternsCovering(sites: readonly string[], origin: string): string[] {
  return sites.filter((entry) => siteMatcher([entry])(origin) && listedOrigins([entry]).length === 0);
}

/** The list less every entry, pattern or not, that switches on `origin`. */
export function withoutSite(sites: readonly string[], origin: string): string[] {
  return sites.filter((entry) => !siteMatcher([entry])(origin));
}

/** A match pattern that covers an entry. It covers every port, since Firefox takes none in a pattern. */
export function sitePattern(entry: string): string | undefined {
  return rulesOf([entry])
    .map(entryOf)[0]
    ?.replace(/(:\d+)?(\/\*)?$/, '/*');
}

/** The list as Chrome's match patterns, in which one that names no port would match every port. */
export function matchPatternsOf(sites: readonly string[]): string[] {
  return asMatchPatterns(rulesOf(sites));
}

/** The exclusions as match patterns. Where those take no port, one that names a port would cover too much. */
export function excludedPatternsOf(sites: readonly string[], takesPorts = true): string[] {
  return asMatchPatterns(excludedRulesOf(sites).filter(({ port }) => takesPorts || port === '*'));
}

function asMatchPatterns(rules: readonly Rule[]): string[] {
  const patterns = rules.flatMap(({ scheme, hostname, port }) =>
    (scheme === '*' ? ['http', 'https'] : [scheme]).map(
      (each) => `${each}://${hostname}${port === '*' ? '' : `:${port}`}/*`,
    ),
  );
  return [...new Set(patterns)];
}

/** A regular expression, in the subset that RE2 takes, for the origins that an entry switches on. */
function regexOf(rule: Rule): string {
  const literal = (text: string): string => text.replace(/[.[\]]/g, '\\$&');
  const origin = originOf(rule);
  if (origin) return literal(origin);
  const { scheme, hostname, port } = rule;
  const name = hostname === '*' ? '[^/:]+' : literal(hostname).replace('*\\.', '(?:[^/:]+\\.)?');
  const ports = port === '*' ? '(?::\\d+)?' : `(?::${port})${['80', '443'].includes(port) ? '?' : ''}`;
  return `${scheme === '*' ? 'https?' : scheme}://${name}${ports}`;
}

/** Origins, as a rule of declarativeNetRequest picks them. A domain there stands for its subdomains too. */
export interface SiteCondition {
  readonly originRegex: string;
  readonly requestDomains?: string[];
  readonly excludedRequestDomains?: string[];
}

/** At most `most` conditions that cover the list. The last takes all that are left by name alone, and so covers more. */
export function siteConditions(sites: readonly string[], most: number): SiteCondition[] {
  const domainsOf = (rules: Rule[]): string[] => [...new Set(rules.map((rule) => rule.hostname.replace('*.', '')))];
  const isWholeDomain = ({ scheme, hostname, port }: Rule): boolean =>
    scheme === '*' && port === '*' && hostname.startsWith('*.');
  const excluded = domainsOf(excludedRulesOf(sites).filter(isWholeDomain));
  const rules = rulesOf(sites);
  const rest = domainsOf(rules.slice(most - 1));
  const conditions = [
    ...rules.slice(0, most - 1).map((rule) => ({ originRegex: regexOf(rule) })),
    ...(rest.length > 0
      ? [{ originRegex: 'https?://[^/]+', ...(!rest.includes('*') && { requestDomains: rest }) }]
      : []),
  ];
  return conditions.map((each) => ({ ...each, ...(excluded.length > 0 && { excludedRequestDomains: excluded }) }));
}
