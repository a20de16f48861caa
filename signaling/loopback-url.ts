export function isLoopbackUrl(url: string): boolean {
  return /^(127\.[\d.]+|\[::1\]|localhost)$/.test(new URL(url).hostname);
}
