type Lines = string | readonly string[];

/**
 * The value of a header that two parties have set. The later one wins, except where dropping either would be a fault:
 * cookies add up, the later last so that a browser prefers them, and so do the names in `Vary`.
 */
export function mergeHeader(key: string, earlier: Lines | number | undefined, later: Lines): Lines {
  if (earlier === undefined || !isMergedHeader(key)) return later;
  const before = [earlier].flat().map(String);
  const after = [later].flat();
  if (key === 'set-cookie') return [...before.filter((line) => !after.includes(line)), ...after];
  const names = new Map<string, string>();
  for (const name of [...before, ...after].join().match(/[^\s,]+/g) ?? []) {
    if (!names.has(name.toLowerCase())) names.set(name.toLowerCase(), name);
  }
  // `*` covers them all (RFC 9110, section 12.5.5).
  return names.has('*') ? '*' : [...names.values()].join(', ');
}

export function isMergedHeader(key: string): boolean {
  return key === 'set-cookie' || key === 'vary';
}
