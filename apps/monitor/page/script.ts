// Everything from the server goes into the page as textContent, never as markup.
export const SCRIPT = String.raw`
const HISTORY_SECONDS = 120;
const LADDER_ROWS = 22;
const byId = (id) => document.getElementById(id);
const histories = new Map();
const rows = new Map();
let report;

const make = (name, text = "", className = "") =>
  Object.assign(document.createElement(name), { textContent: text, className });

const shape = (name, attributes, text = "") => {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return element;
};

const bytes = (count) =>
  count >= 1e6 ? (count / 1e6).toFixed(1) + " MB" : count >= 1e3 ? (count / 1e3).toFixed(1) + " kB" : Math.round(count) + " B";
const clock = (time) => new Date(time).toTimeString().slice(0, 8);
const chosenLink = () => report.links.find(({ name }) => "#" + name === location.hash) ?? report.links[0];

const remember = ({ name, counters, errors }, time) => {
  const totals = { sent: counters.bytesSent, received: counters.bytesReceived, error: errors };
  const history = (histories.get(name) ?? []).filter((old) => old.time < time && old.time > time - HISTORY_SECONDS);
  const last = history.at(-1);
  const sample = { time, totals };
  // A restart sets the counters back to zero.
  for (const [key, total] of Object.entries(totals))
    sample[key] = last ? (total - (total < last.totals[key] ? 0 : last.totals[key])) / (time - last.time) : 0;
  histories.set(name, [...history, sample]);
};

const addRow = (name) => {
  const row = make("tr");
  row.append(make("td"), ...Array.from({ length: 8 }, () => make("td")));
  row.firstChild.append(Object.assign(make("a", name), { href: "#" + name }));
  row.onclick = () => location.assign("#" + name);
  rows.set(name, row);
  return row;
};

const drawTable = () => {
  const body = byId("links");
  const ordered = report.links.map((link) => {
    const row = rows.get(link.name) ?? addRow(link.name);
    const { sent, received } = histories.get(link.name).at(-1);
    const cells = [
      [link.state, link.state],
      link.carrier ? ["yes", ""] : ["no", "error"],
      [link.line, ""],
      link.client === null ? ["none", "halted"] : [link.client, ""],
      ...[bytes(sent), bytes(received), link.queued, link.errors].map((figure) => [figure, "number"]),
    ];
    cells.forEach(([textContent, className], at) => Object.assign(row.cells[at + 1], { textContent, className }));
    row.setAttribute("aria-current", link === chosenLink());
    return row;
  });
  // Rows stay in place, so that the keyboard's focus does.
  if (ordered.length !== body.rows.length || ordered.some((row) => !row.isConnected)) body.replaceChildren(...ordered);
  byId("empty").hidden = ordered.length > 0;
};

const drawPlot = (svg, history, keys, label) => {
  const [left, right, top, bottom] = [76, 552, 10, 110];
  const peak = Math.max(1, ...history.flatMap((sample) => keys.map((key) => sample[key])));
  const unit = 10 ** Math.floor(Math.log10(peak));
  const ceiling = Math.ceil(peak / unit) * unit;
  const point = (sample, key) => [
    right - ((report.uptime - sample.time) / HISTORY_SECONDS) * (right - left),
    bottom - (sample[key] / ceiling) * (bottom - top),
  ];
  const caption = (x, y, anchor, text) => shape("text", { x, y, "text-anchor": anchor, class: "axis" }, text);
  svg.replaceChildren(
    shape("path", { class: "axis", d: [top, (top + bottom) / 2, bottom].map((y) => "M" + [left, y] + "H" + right).join("") }),
    caption(left - 6, top + 4, "end", label(ceiling) + "/s"),
    caption(left - 6, bottom + 4, "end", "0"),
    caption(left, bottom + 16, "start", "2 min ago"),
    caption(right, bottom + 16, "end", "now"),
    ...keys.filter(() => history.length > 1).map((key) =>
      shape("path", { class: key, d: "M" + history.slice(1).map((sample) => point(sample, key)).join("L") }),
    ),
  );
};

const drawLadder = (frames) => {
  const [us, peer] = [100, 540];
  const step = frames.some(({ payload }) => payload) ? 34 : 21;
  const height = 30 + step * LADDER_ROWS;
  const centred = (x, y, text) => shape("text", { x, y, "text-anchor": "middle" }, text);
  const rungs = frames.slice(-LADDER_ROWS).map(({ time, direction, frame, text, payload }, at) => {
    const y = 40 + step * at;
    const [from, to, back] = direction === "sent" ? [us, peer, -7] : [peer, us, 7];
    const rung = shape("g", { class: ["NAK", "REP", "DAMAGED"].includes(frame) ? "error" : direction });
    rung.append(
      shape("text", { x: 0, y: y + 3, class: "axis" }, clock(time) + "." + String(time % 1000).padStart(3, "0")),
      shape("path", { d: "M" + [from, y] + "H" + to + "m" + [back, -3] + "L" + [to, y] + "l" + [back, 3] }),
      centred((us + peer) / 2, y - 4, text),
      centred((us + peer) / 2, y + 12, payload ?? ""),
    );
    return rung;
  });
  const posts = shape("path", { class: "axis", d: [us, peer].map((x) => "M" + [x, 20] + "V" + height).join("") });
  byId("ladder").setAttribute("viewBox", "0 0 560 " + height);
  byId("ladder").replaceChildren(centred(us, 14, "server"), centred(peer, 14, "peer"), posts, ...rungs);
};

const get = async (path) => {
  const response = await fetch(path, { signal: AbortSignal.timeout(5000) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
};

const draw = async () => {
  const link = chosenLink();
  drawTable();
  byId("chosen").hidden = link === undefined;
  if (link === undefined) return;
  byId("title").textContent = "Link " + link.name + ": " + link.state;
  byId("detail").textContent = link.detail;
  drawPlot(byId("throughput"), histories.get(link.name), ["sent", "received"], bytes);
  drawPlot(byId("errors"), histories.get(link.name), ["error"], String);
  const items = link.recentExceptions.toReversed().slice(0, 8).map(({ time, code, message, fatal }) =>
    make("li", clock(time) + " \u00b7 " + code + " \u00b7 " + message, fatal ? "error" : ""),
  );
  byId("exceptions").replaceChildren(...(items.length > 0 ? items : [make("li", "None", "halted")]));
  const frames = byId("hold").checked ? undefined : await get("frames.json?link=" + link.name);
  if (frames && link.name === chosenLink().name) drawLadder(frames);
};

const refresh = async () => {
  try {
    report = await get("status.json");
    for (const link of report.links) remember(link, report.uptime);
    const running = report.links.filter(({ state }) => state === "running").length;
    byId("summary").textContent =
      running + " of " + report.links.length + " links running \u00b7 connections: " + report.connections + " \u00b7 sessions: " + report.sessions;
    document.body.className = "";
    await draw();
  } catch {
    document.body.className = "stale";
    byId("summary").textContent = "The server does not answer. Trying again";
  }
  setTimeout(refresh, 1000);
};

addEventListener("hashchange", () => {
  byId("hold").checked = false;
  if (report) draw().catch(() => {});
});
refresh();
`;
