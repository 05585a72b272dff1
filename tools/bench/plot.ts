/** One curve: goodput as a share of the line, by bit error rate. */
export interface Curve {
  readonly label: string;
  readonly points: ReadonlyArray<{ readonly ber: number; readonly measured: number; readonly ideal: number }>;
}

const COLOURS = ["#1f6fb2", "#c8551b", "#2b8a3e", "#7a4fb0"];

const x = (ber: number): number => Math.round(60 + (Math.log10(ber) + 6) * 240);
const y = (share: number): number => Math.round(290 - share * 260);
const text = (left: number, top: number, words: string, more = 'text-anchor="middle"'): string =>
  `<text x="${left}" y="${top}" ${more}>${words}</text>`;

const drawCurve = ({ label, points }: Curve, at: number): string[] => {
  const line = (field: "measured" | "ideal", style: string): string =>
    `<polyline fill="none" stroke="${COLOURS[at]}" ${style} points="${points.map((point) => `${x(point.ber)},${y(point[field])}`).join(" ")}"/>`;
  return [
    line("measured", 'stroke-width="2"'),
    line("ideal", 'stroke-dasharray="3 4"'),
    text(70, 235 + 18 * at, label, `fill="${COLOURS[at]}"`),
  ];
};

export const plotGoodput = (curves: ReadonlyArray<Curve>): string =>
  [
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 580 335" font-family="sans-serif" font-size="13">',
    "<title>Goodput against bit error rate</title>",
    '<rect width="580" height="335" fill="#fff"/>',
    text(300, 16, "Goodput as a share of the line: measured (solid) and ideal go-back-N (dashed)"),
    ...[0, 0.25, 0.5, 0.75, 1].flatMap((share) => [
      `<path d="M60 ${y(share)}H540" stroke="#ddd"/>`,
      text(52, y(share) + 4, `${share * 100}%`, 'text-anchor="end"'),
    ]),
    ...[1e-6, 1e-5, 1e-4].map((ber) => text(x(ber), 308, ber.toExponential())),
    text(300, 328, "bit error rate"),
    ...curves.flatMap(drawCurve),
    "</svg>\n",
  ].join("\n");
