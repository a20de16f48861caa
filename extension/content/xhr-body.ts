/** What an XMLHttpRequest makes of a body, as the XHR standard has it (§3.6.6 to §3.6.10). */

const { Blob, DOMParser, TextDecoder, Uint8Array } = globalThis;

const BYTE_ORDER_MARKS = { 'utf-8': [0xef, 0xbb, 0xbf], 'utf-16be': [0xfe, 0xff], 'utf-16le': [0xff, 0xfe] };

function charsetOf(type: string | undefined): string | undefined {
  return /;\s*charset="?([^";\s]+)/i.exec(type ?? '')?.[1];
}

function decode(bytes: Uint8Array, label: string): string {
  const marked = Object.entries(BYTE_ORDER_MARKS).find(([, mark]) => mark.every((byte, at) => bytes[at] === byte));
  return new TextDecoder(marked?.[0] ?? label).decode(bytes);
}

export class XhrBody {
  private readonly essence: string;
  private decoded: string | undefined;
  private parsed: Document | null | undefined;
  private made: { readonly value: unknown } | undefined;

  constructor(
    private readonly buffer: ArrayBuffer,
    private readonly contentType: string | undefined,
    private readonly overridingType: string | undefined,
  ) {
    this.essence = (overridingType ?? contentType ?? 'text/xml').replace(/;.*/s, '').trim().toLowerCase();
  }

  get text(): string {
    const bytes = new Uint8Array(this.buffer);
    try {
      return (this.decoded ??= decode(bytes, this.charset(bytes)));
    } catch {
      // An encoding that the browser does not know.
      return (this.decoded = decode(bytes, 'utf-8'));
    }
  }

  get document(): Document | null {
    if (this.parsed === undefined) {
      const parsed = this.isXml ? new DOMParser().parseFromString(this.text, 'application/xml') : null;
      this.parsed = parsed?.querySelector('parsererror') ? null : parsed;
    }
    return this.parsed;
  }

  /** The same object each time. */
  as(type: XMLHttpRequestResponseType): unknown {
    return (this.made ??= { value: this.make(type) }).value;
  }

  private get isXml(): boolean {
    return /^(text|application)\/xml$|\+xml$/.test(this.essence);
  }

  private charset(bytes: Uint8Array): string {
    const stated = charsetOf(this.overridingType) ?? charsetOf(this.contentType);
    if (stated || !this.isXml) return stated ?? 'utf-8';
    return /^<\?xml[^>]*encoding\s*=\s*["']([^"']+)/.exec(decode(bytes.subarray(0, 200), 'utf-8'))?.[1] ?? 'utf-8';
  }

  private make(type: XMLHttpRequestResponseType): unknown {
    if (type === 'arraybuffer') return this.buffer;
    if (type === 'blob') return new Blob([this.buffer], { type: this.essence });
    if (type === 'document') return this.document;
    try {
      return JSON.parse(new TextDecoder().decode(this.buffer));
    } catch {
      return null;
    }
  }
}
