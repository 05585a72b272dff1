// The plots and the ladder are drawn at their real size, so that their text stays readable on a phone.
/** @import { RecordedFrame } from "../frame-recorder.ts" */
/** @import { TrafficReport } from "../traffic.ts" */
import { byId, bytes, clock, date, figure } from "./words.js";

const LADDER_ROWS = 16;

/** @type {(name: string, attributes: Record<string, string | number>, text?: string) => SVGElement} */
const shape = (name, attributes, text = "") => {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, String(value));
  element.textContent = text;
  return element;
};

/** @type {(x: number, y: number, anchor: string, text: string, tone?: string) => SVGElement} */
const caption = (x, y, anchor, text, tone = "faint") =>
  shape("text", { x, y, "text-anchor": anchor, class: tone }, text);

/**
 * Draws each series as steps, over bands where the link was down.
 * @type {(id: string, height: number, traffic: TrafficReport, series: Record<string, ReadonlyArray<number>>, label: (amount: number) => string) => void}
 */
const drawPlot = (id, height, { start, end, stepSeconds, down }, series, label) => {
  const svg = byId(id);
  const [left, right, top, bottom] = [72, svg.clientWidth - 2, 8, height - 20];
  const peak = Math.max(1, ...Object.values(series).flat());
  const unit = 10 ** Math.floor(Math.log10(peak));
  const ceiling = Math.ceil(peak / unit) * unit;
  /** @param {number} step */
  const x = (step) => left + Math.min(1, (step * stepSeconds * 1000) / (end - start)) * (right - left);
  /** @param {number} amount */
  const y = (amount) => bottom - (amount / ceiling) * (bottom - top);
  /** @type {(step: number, upTo: number) => string} */
  const bar = (step, upTo) =>
    `M${x(step)},${bottom}V${upTo}H${Math.max(x(step + 1), x(step) + 1.5)}V${bottom}Z`;
  const outages = down.map((seconds, step) => (seconds > 0 ? bar(step, top) : ""));
  const curves = Object.entries(series).map(([name, amounts]) =>
    name === "bad"
      ? shape("path", {
          class: "bad bars",
          d: amounts
            .map((amount, step) => (amount ? bar(step, Math.min(y(amount), bottom - 2)) : ""))
            .join(""),
        })
      : shape("path", {
          class: name,
          d: amounts.map((amount, step) => `${step ? "V" : `M${left},`}${y(amount)}H${x(step + 1)}`).join(""),
        }),
  );
  const middle = (start + end) / 2;
  svg.setAttribute("height", String(height));
  svg.replaceChildren(
    shape("path", { class: "outage", d: outages.join("") }),
    shape("path", {
      class: "rule",
      d: [top, (top + bottom) / 2, bottom].map((at) => `M${left},${at}H${right}`).join(""),
    }),
    caption(left - 6, top + 4, "end", label(ceiling)),
    caption(left - 6, bottom + 4, "end", "0"),
    caption(left, height - 4, "start", stepSeconds > 60 ? date(start).slice(0, -3) : clock(start)),
    caption((left + right) / 2, height - 4, "middle", clock(middle).slice(0, stepSeconds > 60 ? 5 : 8)),
    caption(right, height - 4, "end", "now"),
    ...curves,
  );
};

/** @param {TrafficReport} traffic */
export const drawPlots = (traffic) => {
  const { sent, received, errors, stepSeconds } = traffic;
  const step = stepSeconds === 1 ? "s" : stepSeconds < 60 ? `${stepSeconds}s` : `${stepSeconds / 60}min`;
  drawPlot("throughput", 150, traffic, { received, sent }, (amount) => `${bytes(amount)}/s`);
  drawPlot("errors", 90, traffic, { bad: errors }, (amount) => `${figure(amount)}/${step}`);
};

/** @param {ReadonlyArray<RecordedFrame>} frames */
export const drawLadder = (frames) => {
  const svg = byId("ladder");
  const shown = frames.slice(-LADDER_ROWS);
  const [us, peer] = [86, svg.clientWidth - 2];
  const middle = (us + peer) / 2;
  const step = shown.some(({ payload }) => payload) ? 34 : 21;
  const height = 30 + step * Math.max(1, shown.length);
  const rungs = shown.map(({ time, direction, frame, text, payload }, at) => {
    const y = 40 + step * at;
    const [from, to, back] = direction === "sent" ? [us, peer, -7] : [peer, us, 7];
    // A REP may be only a keepalive, so it is not shown as bad.
    const rung = shape("g", { class: frame === "NAK" || frame === "DAMAGED" ? "bad" : direction });
    rung.append(
      caption(0, y + 3, "start", `${clock(time)}.${String(time % 1000).padStart(3, "0")}`),
      shape("path", { d: `M${from},${y}H${to}m${back},-3L${to},${y}l${back},3` }),
      caption(middle, y - 4, "middle", text, ""),
      caption(us + 8, y + 12, "start", payload ?? ""),
    );
    return rung;
  });
  svg.setAttribute("height", String(height));
  svg.replaceChildren(
    caption(us, 14, "middle", "server"),
    caption(peer, 14, "end", "peer"),
    shape("path", { class: "rule", d: [us, peer].map((x) => `M${x},20V${height}`).join("") }),
    ...(shown.length > 0 ? rungs : [caption(middle, 38, "middle", "No frame has crossed this line")]),
  );
};
