/** @import { RecordedFrame } from "../frame-recorder.ts" */
/** @import { HealthChange, HistoryReport, LinkReport } from "../status.ts" */
/** @import { Span } from "../traffic.ts" */
import { drawLadder, drawPlots } from "./figures.js";
import { byId, bytes, conditionOf, count, date, lossesOf, make, toneOf, write } from "./words.js";

const EXCEPTIONS_SHOWN = 6;

const hold = /** @type {HTMLInputElement} */ (byId("hold"));
const spans = [...byId("spans").querySelectorAll("input")];
/** @type {{ history: HistoryReport, frames: ReadonlyArray<RecordedFrame> } | undefined} */
let latest;
/** @type {{ title: string, frames: ReadonlyArray<RecordedFrame> } | undefined} */
let held;
/** @type {Span | undefined} */
let chosenSpan;
/** @type {Map<string, string>} */
const drawn = new Map();

/**
 * Rebuilds a list only when what it shows has changed, so that it keeps its scroll and its focus.
 * @type {<Item>(id: string, items: ReadonlyArray<Item>, build: (item: Item) => Node[]) => void}
 */
const drawList = (id, items, build) => {
  const content = JSON.stringify(items);
  if (drawn.get(id) === content) return;
  drawn.set(id, content);
  byId(id).replaceChildren(...(items.length > 0 ? items.flatMap(build) : [make("li", "None", "faint")]));
};

/** @param {LinkReport} link */
const drawFacts = (link) => {
  const { health, relay, totals } = link;
  const isWell = health.up || health.cause === "stopped";
  const facts = [
    [
      "State",
      `${conditionOf(link)} since ${date(health.since)}${health.cause === link.state ? "" : `: ${health.message}`}`,
      toneOf(health),
    ],
    ["Line", `${link.line}, ${link.carrier ? "with" : "without"} carrier${isWell ? `; ${link.detail}` : ""}`],
    relay
      ? ["Relay", `${relay.address}: ${relay.detail}`, relay.ready ? "" : "bad"]
      : ["Client", link.client ?? "none"],
    ...(lossesOf(link) ? [["Lost", lossesOf(link), "bad"]] : []),
    ["Sent", `${count(totals.messagesSent, "message")}, ${bytes(totals.bytesSent)}`],
    ["Received", `${count(totals.messagesReceived, "message")}, ${bytes(totals.bytesReceived)}`],
  ];
  write(byId("title"), `Link ${link.name} ${link.section ?? ""}`);
  drawList("facts", facts, ([name, text, tone]) => [make("dt", name), make("dd", text, tone)]);
};

const drawFrames = () => {
  hold.checked = held !== undefined;
  write(byId("frames-title"), held?.title ?? "Latest frames");
  drawLadder(held?.frames ?? latest?.frames ?? []);
};

/** @param {HealthChange} change */
const changeItems = (change) => {
  const { since, cause, message, omitted, frames } = change;
  const item = make("li");
  const words = make("span", ` ${message} `);
  words.prepend(make("b", cause, toneOf(change)));
  item.append(make("time", date(since), "faint"), words);
  if (frames?.length) {
    const button = words.appendChild(make("button", "Frames"));
    button.onclick = () => {
      held = { title: `Frames before ${date(since)}`, frames };
      drawFrames();
      byId("ladder").scrollIntoView({ block: "nearest" });
    };
  }
  return omitted > 0 ? [item, make("li", `${count(omitted, "change")} not kept`, "faint")] : [item];
};

const redraw = () => {
  if (latest === undefined) return;
  const { link, traffic, changes } = latest.history;
  // Until the reader chooses, the plots show all that there is.
  const isFull = (/** @type {Span} */ span) => traffic[span].sent.length > 120;
  const span = chosenSpan ?? (isFull("hour") ? "day" : isFull("minutes") ? "hour" : "minutes");
  for (const input of spans) input.checked = input.value === span;
  drawFacts(link);
  drawPlots(traffic[span]);
  drawList("changes", changes.toReversed(), changeItems);
  drawList(
    "exceptions",
    link.recentExceptions.toReversed().slice(0, EXCEPTIONS_SHOWN),
    ({ time, code, message, fatal }) => {
      const item = make("li");
      item.append(make("time", date(time), "faint"), make("span", `${code}: ${message}`, fatal ? "bad" : ""));
      return [item];
    },
  );
  drawFrames();
};

/** @type {(history: HistoryReport, frames: ReadonlyArray<RecordedFrame>) => void} */
export const drawDetail = (history, frames) => {
  if (history.link.name !== latest?.history.link.name) held = undefined;
  latest = { history, frames };
  byId("chosen").hidden = false;
  redraw();
};

hold.onchange = () => {
  held = hold.checked ? { title: "Frames, held", frames: latest?.frames ?? [] } : undefined;
  drawFrames();
};
for (const input of spans) {
  input.onchange = () => {
    chosenSpan = /** @type {Span} */ (input.value);
    redraw();
  };
}
addEventListener("resize", redraw);
