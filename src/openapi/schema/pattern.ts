const ANCHORS: Readonly<Record<string, string>> = { A: '^', Z: '$', z: '$' };

/**
 * Compiles a schema's pattern. JSON Schema asks for Unicode mode, which refuses much that other languages allow.
 *
 * @throws SyntaxError if no reading of it compiles.
 */
export function toRegExp(pattern: string): RegExp {
  const ignoresCase = pattern.startsWith('(?i)');
  const flags = ignoresCase ? 'i' : '';
  const source = ignoresCase ? pattern.slice(4) : pattern;
  const mended = mend(source);
  // Plain mode comes last, because it takes `\p{L}` for the letters "p{L}" without complaint.
  return attempt(source, `${flags}u`) ?? attempt(mended, `${flags}u`) ?? new RegExp(mended, flags);
}

/** Respells `\A` and `\z`, needless escapes such as `\_`, and the hyphen in `[\w-.]`. */
function mend(source: string): string {
  return source.replace(/\\([dsw])-|\\(.)/gis, (whole, kind?: string, escaped = '') => {
    if (kind !== undefined) return `\\${kind}\\x2d`;
    if (/[^\da-z]/i.test(escaped) && escaped <= '~') return `\\x${escaped.charCodeAt(0).toString(16).padStart(2, '0')}`;
    return ANCHORS[escaped] ?? whole;
  });
}

function attempt(source: string, flags: string): RegExp | undefined {
  try {
    return new RegExp(source, flags);
  } catch {
    return undefined;
  }
}
