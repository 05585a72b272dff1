/** @import { ServerReport } from "../status.ts" */
import { drawDetail } from "./detail.js";
import { byUrgency, drawTable, filter } from "./table.js";
import { byId, clock, count, figure, make, toneOf } from "./words.js";

/** @type {ServerReport | undefined} */
let latest;
/**
 * The link that was most in need when the page opened. It stays chosen, though the order changes.
 * @type {string | undefined}
 */
let firstChoice;
let summary = "";

const chosenName = () => {
  const links = latest?.links ?? [];
  if (!links.some(({ name }) => name === firstChoice)) firstChoice = byUrgency(links)[0]?.name;
  const named = links.find(({ name, section }) =>
    [name, section].some((word) => `#${word}` === location.hash),
  );
  return named?.name ?? firstChoice;
};

/** @type {<Answer>(path: string) => Promise<Answer>} */
const get = async (path) => {
  const response = await fetch(path, { signal: AbortSignal.timeout(5000) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
};

/** @type {(title: string, parts: string[][]) => void} */
const announce = (title, parts) => {
  document.title = `${title}ddcmp monitor`;
  // A screen reader speaks each change.
  if (summary === String(parts)) return;
  summary = String(parts);
  byId("summary").replaceChildren(...parts.map(([text, tone]) => make("span", text, tone)));
};

/** @param {ServerReport} report */
const drawSummary = ({ links, connections, sessions, logLinesDropped }) => {
  const [down = 0, stopped = 0] = ["bad", "faint"].map(
    (tone) => links.filter(({ health }) => toneOf(health) === tone).length,
  );
  const up = links.length - down - stopped;
  announce(down > 0 ? `${down} down · ` : "", [
    ...(down > 0 ? [[`${figure(down)} down`, "state bad"]] : []),
    [`${figure(up)} up`, up > 0 ? "state good" : "state"],
    ...(stopped > 0 ? [[`${figure(stopped)} stopped`, "state"]] : []),
    [`${count(connections, "connection")}, ${count(sessions, "session")}`],
    ...(logLinesDropped > 0 ? [[`${count(logLinesDropped, "log line")} dropped`, "bad"]] : []),
  ]);
};

const draw = async () => {
  const name = chosenName();
  drawTable(latest?.links ?? [], name);
  if (name === undefined) {
    byId("chosen").hidden = true;
    return;
  }
  const [history, frames] = await Promise.all([
    get(`history.json?link=${name}`),
    get(`frames.json?link=${name}`),
  ]);
  if (name === chosenName()) drawDetail(history, frames);
};

const refresh = async () => {
  try {
    latest = /** @type {ServerReport} */ (await get("status.json"));
    drawSummary(latest);
    document.body.className = "";
    await draw();
  } catch {
    document.body.className = "stale";
    const since = latest ? ` since ${clock(latest.time)}` : "";
    announce("No answer · ", [[`The server has not answered${since}. Trying again`, "state bad"]]);
  }
  setTimeout(refresh, 1000);
};

addEventListener("hashchange", () => draw().catch(() => {}));
filter.oninput = () => drawTable(latest?.links ?? [], chosenName());
refresh();
