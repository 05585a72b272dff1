// Everything from the server goes into the page as textContent, never as markup.
/** @import { RecordedFrame } from "../frame-recorder.ts" */
/** @import { LinkReport, ServerReport } from "../status.ts" */
/** @typedef {"sent" | "received" | "error"} Series */
/** @typedef {{ time: number, totals: Record<Series, number>, rates: Record<Series, number> }} Sample */

const HISTORY_SECONDS = 120;
const LADDER_ROWS = 22;
/** @type {Map<string, Sample[]>} */
const histories = new Map();
/** @type {Map<string, HTMLTableRowElement>} */
const rows = new Map();
/** @type {ServerReport | undefined} */
let latest;

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const hold = /** @type {HTMLInputElement} */ (byId("hold"));

/**
 * @template {keyof HTMLElementTagNameMap} Name
 * @param {Name} name
 */
const make = (name, text = "", className = "") =>
  Object.assign(document.createElement(name), { textContent: text, className });

/** @type {(name: string, attributes: Record<string, string | number>, text?: string) => SVGElement} */
const shape = (name, attributes, text = "") => {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, String(value));
  element.textContent = text;
  return element;
};

/** @param {number} count */
const bytes = (count) => {
  if (count >= 1e6) return `${(count / 1e6).toFixed(1)} MB`;
  return count >= 1e3 ? `${(count / 1e3).toFixed(1)} kB` : `${Math.round(count)} B`;
};

/** @param {number} time */
const clock = (time) => new Date(time).toTimeString().slice(0, 8);

/** @type {(link: LinkReport) => string} */
const conditionOf = ({ state, health }) =>
  health.up || state === "starting" || health.cause === "stopped" ? state : "down";

const chosenLink = () => latest?.links.find(({ name }) => `#${name}` === location.hash) ?? latest?.links[0];

/** @type {(link: LinkReport, time: number) => void} */
const remember = ({ name, counters, errors }, time) => {
  const totals = { sent: counters.bytesSent, received: counters.bytesReceived, error: errors };
  const history = (histories.get(name) ?? []).filter(
    (old) => old.time < time && old.time > time - HISTORY_SECONDS,
  );
  const last = history.at(-1);
  /** @param {Series} key */
  const rate = (key) => {
    if (last === undefined) return 0;
    // A restart sets the counters back to zero.
    const before = totals[key] < last.totals[key] ? 0 : last.totals[key];
    return (totals[key] - before) / (time - last.time);
  };
  const rates = { sent: rate("sent"), received: rate("received"), error: rate("error") };
  histories.set(name, [...history, { time, totals, rates }]);
};

/** @param {string} name */
const addRow = (name) => {
  const row = make("tr");
  row.insertCell().append(Object.assign(make("a", name), { href: `#${name}` }));
  row.onclick = () => location.assign(`#${name}`);
  rows.set(name, row);
  return row;
};

/** @param {ReadonlyArray<LinkReport>} links */
const drawTable = (links) => {
  const body = byId("links");
  const ordered = links.map((link) => {
    const row = rows.get(link.name) ?? addRow(link.name);
    const { sent = 0, received = 0 } = histories.get(link.name)?.at(-1)?.rates ?? {};
    const cells = [
      [conditionOf(link), conditionOf(link)],
      link.carrier ? ["yes", ""] : ["no", "error"],
      [link.line, ""],
      link.client === null ? ["none", "halted"] : [link.client, ""],
      ...[bytes(sent), bytes(received), link.queued, link.errors].map((figure) => [figure, "number"]),
    ];
    for (const [at, [textContent, className]] of cells.entries())
      Object.assign(row.cells[at + 1] ?? row.insertCell(), { textContent, className });
    row.setAttribute("aria-current", String(link === chosenLink()));
    return row;
  });
  // Rows stay in place, so that the keyboard's focus does.
  if (ordered.length !== body.children.length || ordered.some((row) => !row.isConnected))
    body.replaceChildren(...ordered);
  byId("empty").hidden = ordered.length > 0;
};

/** @type {(svg: Element, history: Sample[], keys: Series[], label: (amount: number) => string) => void} */
const drawPlot = (svg, history, keys, label) => {
  const [left, right, top, bottom] = [76, 552, 10, 110];
  const now = history.at(-1)?.time ?? 0;
  const peak = Math.max(1, ...history.flatMap(({ rates }) => keys.map((key) => rates[key])));
  const unit = 10 ** Math.floor(Math.log10(peak));
  const ceiling = Math.ceil(peak / unit) * unit;
  /** @type {(sample: Sample, key: Series) => number[]} */
  const point = ({ time, rates }, key) => [
    right - ((now - time) / HISTORY_SECONDS) * (right - left),
    bottom - (rates[key] / ceiling) * (bottom - top),
  ];
  /** @type {(x: number, y: number, anchor: string, text: string) => SVGElement} */
  const caption = (x, y, anchor, text) => shape("text", { x, y, "text-anchor": anchor, class: "axis" }, text);
  /** @param {Series} key */
  const curve = (key) => {
    const points = history.slice(1).map((sample) => point(sample, key));
    return shape("path", { class: key, d: `M${points.join("L")}` });
  };
  const rules = [top, (top + bottom) / 2, bottom].map((y) => `M${left},${y}H${right}`);
  svg.replaceChildren(
    shape("path", { class: "axis", d: rules.join("") }),
    caption(left - 6, top + 4, "end", `${label(ceiling)}/s`),
    caption(left - 6, bottom + 4, "end", "0"),
    caption(left, bottom + 16, "start", "2 min ago"),
    caption(right, bottom + 16, "end", "now"),
    ...(history.length > 1 ? keys.map(curve) : []),
  );
};

/** @param {ReadonlyArray<RecordedFrame>} frames */
const drawLadder = (frames) => {
  const [us, peer] = [100, 540];
  const step = frames.some(({ payload }) => payload) ? 34 : 21;
  const height = 30 + step * LADDER_ROWS;
  /** @type {(x: number, y: number, text: string) => SVGElement} */
  const centred = (x, y, text) => shape("text", { x, y, "text-anchor": "middle" }, text);
  const rungs = frames.slice(-LADDER_ROWS).map(({ time, direction, frame, text, payload }, at) => {
    const y = 40 + step * at;
    const [from, to, back] = direction === "sent" ? [us, peer, -7] : [peer, us, 7];
    const rung = shape("g", { class: ["NAK", "REP", "DAMAGED"].includes(frame) ? "error" : direction });
    rung.append(
      shape(
        "text",
        { x: 0, y: y + 3, class: "axis" },
        `${clock(time)}.${String(time % 1000).padStart(3, "0")}`,
      ),
      shape("path", { d: `M${from},${y}H${to}m${back},-3L${to},${y}l${back},3` }),
      centred((us + peer) / 2, y - 4, text),
      centred((us + peer) / 2, y + 12, payload ?? ""),
    );
    return rung;
  });
  const posts = shape("path", { class: "axis", d: [us, peer].map((x) => `M${x},20V${height}`).join("") });
  byId("ladder").setAttribute("viewBox", `0 0 560 ${height}`);
  byId("ladder").replaceChildren(centred(us, 14, "server"), centred(peer, 14, "peer"), posts, ...rungs);
};

/** @type {<Answer>(path: string) => Promise<Answer>} */
const get = async (path) => {
  const response = await fetch(path, { signal: AbortSignal.timeout(5000) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
};

/** @param {ServerReport} report */
const draw = async (report) => {
  const link = chosenLink();
  drawTable(report.links);
  byId("chosen").hidden = link === undefined;
  if (link === undefined) return;
  byId("title").textContent = `Link ${link.name}: ${conditionOf(link)} since ${clock(link.health.since)}`;
  const { cause, message } = link.health;
  byId("detail").textContent =
    cause === "running" || message === link.detail ? link.detail : `${message}; ${link.detail}`;
  const history = histories.get(link.name) ?? [];
  drawPlot(byId("throughput"), history, ["sent", "received"], bytes);
  drawPlot(byId("errors"), history, ["error"], String);
  const items = link.recentExceptions
    .toReversed()
    .slice(0, 8)
    .map(({ time, code, message, fatal }) =>
      make("li", `${clock(time)} · ${code} · ${message}`, fatal ? "error" : ""),
    );
  byId("exceptions").replaceChildren(...(items.length > 0 ? items : [make("li", "None", "halted")]));
  if (hold.checked) return;
  /** @type {RecordedFrame[]} */
  const frames = await get(`frames.json?link=${link.name}`);
  if (link.name === chosenLink()?.name) drawLadder(frames);
};

const refresh = async () => {
  try {
    /** @type {ServerReport} */
    const report = await get("status.json");
    const { links, uptime, connections, sessions } = report;
    latest = report;
    for (const link of links) remember(link, uptime);
    const up = links.filter(({ health }) => health.up).length;
    byId("summary").textContent =
      `${up} of ${links.length} links up · connections: ${connections} · sessions: ${sessions}`;
    document.body.className = "";
    await draw(report);
  } catch {
    document.body.className = "stale";
    byId("summary").textContent = "The server does not answer. Trying again";
  }
  setTimeout(refresh, 1000);
};

addEventListener("hashchange", () => {
  hold.checked = false;
  if (latest) draw(latest).catch(() => {});
});
refresh();
