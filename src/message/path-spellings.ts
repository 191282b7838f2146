import { percentDecode } from './url-encoded.js';

/**
 * The ways that hosts and file servers may read a path, each as lower-case, decoded, non-empty segments.
 *
 * Express ignores letter case and a trailing slash, and reads `\` as `/` if the target has a fragment. Fastify decodes
 * escapes, and may ignore doubled slashes or stop at `;`. File servers and fetch handlers resolve `.` and `..`.
 * A guard has to apply if any of these readings leads to what it guards.
 */
export function readingsOf(path: string): string[][] {
  const semicolon = path.indexOf(';');
  const readings = [segmentsOf(path)];
  if (semicolon !== -1) readings.push(segmentsOf(path.slice(0, semicolon)));
  if (!/\.|%2e/i.test(path)) return readings;
  // `new URL()` resolves before it decodes and counts empty segments, so `/a/b//../../c` is `/a/c` there and `/c` here.
  const byUrlRules = resolveDots(path.replace(/%2e/gi, '.').split(/[/\\]/)).join('/');
  // On POSIX a backslash is part of a file's name.
  const byPosixRules = resolveDots(percentDecode(path).toLowerCase().split('/').filter(Boolean));
  return [...readings, ...readings.map(resolveDots), segmentsOf(byUrlRules), byPosixRules];
}

export function segmentsOf(path: string): string[] {
  return percentDecode(path).toLowerCase().split(/[/\\]/).filter(Boolean);
}

function resolveDots(segments: readonly string[]): string[] {
  const resolved: string[] = [];
  for (const segment of segments) {
    if (segment === '..') resolved.pop();
    else if (segment !== '.') resolved.push(segment);
  }
  return resolved;
}
