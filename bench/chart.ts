export interface Bar {
  group: string;
  label: string;
  ratio: number;
}

const [WIDTH, LEFT, RIGHT, ROW] = [720, 290, 56, 24];

/** Horizontal bars on a linear scale, with a line at 1×. It has its own background, for dark pages. */
export function chartOf(bars: readonly Bar[]): string {
  const scale = (WIDTH - LEFT - RIGHT) / Math.max(1, ...bars.map(({ ratio }) => ratio));
  const text = (x: number, y: number, content: string, style = ''): string =>
    `<text x="${x.toFixed(1)}" y="${y}"${style}>${content}</text>`;
  const parts = [
    text(
      16,
      26,
      'Requests per second with relayware, as a ratio to the alternative',
      ' font-size="15" font-weight="600"',
    ),
  ];
  let y = 36;
  bars.forEach(({ group, label, ratio }, index) => {
    if (group !== bars[index - 1]?.group) {
      y += ROW + 4;
      parts.push(text(16, y, group, ' font-weight="600"'));
    }
    y += ROW;
    parts.push(
      text(LEFT - 10, y, label, ' text-anchor="end"'),
      `<rect x="${LEFT}" y="${y - 13}" width="${(ratio * scale).toFixed(1)}" height="17" fill="#2f6fb3"/>`,
      text(LEFT + Math.max(ratio, 1) * scale + 6, y, `${ratio.toFixed(2)}×`),
    );
  });
  const even = (LEFT + scale).toFixed(1);
  parts.push(
    `<path d="M${even} 68V${y + 12}" stroke="#1f2328" stroke-dasharray="3 3"/>`,
    text(LEFT + scale, y + 28, '1× (as fast)', ' text-anchor="middle"'),
  );
  const frame = `viewBox="0 0 ${WIDTH} ${y + 42}" width="${WIDTH}" font-family="system-ui, sans-serif" font-size="13" fill="#1f2328"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" role="img" ${frame}>\n<rect width="100%" height="100%" fill="#fff"/>\n${parts.join('\n')}\n</svg>\n`;
}
