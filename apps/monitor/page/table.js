/** @import { LinkReport } from "../status.ts" */
import { byId, bytes, conditionOf, date, figure, lossesOf, make, toneOf, write } from "./words.js";

const MANY_LINKS = 10;
const URGENCY = { bad: 0, waiting: 1, good: 3, faint: 4 };
const LOSING = 2;

export const filter = /** @type {HTMLInputElement} */ (byId("filter"));

/** @param {string} name */
const makeRow = (name) => {
  const row = make("tr");
  const [number, section] = [Object.assign(make("a", name), { href: `#${name}` }), make("b")];
  const [state, cause] = [make("span"), make("div")];
  row.insertCell().append(number, " ", section);
  row.insertCell().append(state, cause);
  const cells = ["", "", "sent/s", "received/s", "queued", "errors", "drops"].map((label) => {
    const cell = row.insertCell();
    cell.dataset.label = label;
    return cell;
  });
  row.onclick = () => {
    location.assign(`#${name}`);
    byId("title").scrollIntoView({ block: "nearest" });
  };
  return { row, section, state, cause, cells };
};

/** @type {Map<string, ReturnType<typeof makeRow>>} */
const rows = new Map();

/** @param {LinkReport} link */
const urgencyOf = (link) => Math.min(URGENCY[toneOf(link.health)], lossesOf(link) ? LOSING : Infinity);

/**
 * What is down comes first.
 * @param {ReadonlyArray<LinkReport>} links
 */
export const byUrgency = (links) => links.toSorted((a, b) => urgencyOf(a) - urgencyOf(b));

/** @type {(link: LinkReport, isChosen: boolean) => HTMLTableRowElement} */
const fillRow = (link, isChosen) => {
  const { name, health, rates, totals, relay } = link;
  const parts = rows.get(name) ?? makeRow(name);
  rows.set(name, parts);
  const tone = toneOf(health);
  const why = tone === "bad" || tone === "waiting" ? `${health.message} (since ${date(health.since)})` : "";
  write(parts.section, link.section ?? "");
  write(parts.state, conditionOf(link), `state ${tone}`);
  write(parts.cause, [why, lossesOf(link)].filter(Boolean).join("; "), lossesOf(link) ? "bad" : tone);
  const figures = [
    bytes(rates.sent),
    bytes(rates.received),
    ...[link.queued, totals.errors, link.drops].map(figure),
  ];
  const texts = [
    [link.line, "address"],
    [
      link.client ?? "no client",
      `address ${link.client === null ? "faint" : relay?.ready === false ? "bad" : ""}`,
    ],
    ...figures.map((text) => [text, /^0\b/.test(text) ? "number zero" : "number"]),
  ];
  for (const [at, cell] of parts.cells.entries()) write(cell, texts[at]?.[0] ?? "", texts[at]?.[1]);
  parts.row.className = tone === "bad" ? "down" : "";
  parts.row.setAttribute("aria-current", String(isChosen));
  return parts.row;
};

/** @type {(links: ReadonlyArray<LinkReport>, chosen: string | undefined) => void} */
export const drawTable = (links, chosen) => {
  const body = byId("links");
  const wanted = filter.value.trim().toLowerCase();
  /** @param {LinkReport} link */
  const matches = (link) =>
    [link.name, link.section, link.line, link.client, conditionOf(link)]
      .join(" ")
      .toLowerCase()
      .includes(wanted);
  const ordered = byUrgency(links.filter(matches)).map((link) => fillRow(link, link.name === chosen));
  // Rows move only when they must, since that takes the keyboard's focus from them.
  if (ordered.length !== body.children.length || ordered.some((row, at) => row !== body.children[at]))
    body.replaceChildren(...ordered);
  filter.hidden = links.length < MANY_LINKS && wanted === "";
  byId("empty").hidden = ordered.length > 0;
  byId("empty").textContent =
    links.length > 0
      ? "No link matches."
      : "No link is open yet. A simulated link appears when a client first attaches to it.";
};
