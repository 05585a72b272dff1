// Everything from the server goes into the page as text, never as markup.
/** @import { LinkReport, ReportedHealth } from "../status.ts" */

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @template {keyof HTMLElementTagNameMap} Name
 * @param {Name} name
 */
export const make = (name, text = "", className = "") =>
  Object.assign(document.createElement(name), { textContent: text, className });

/**
 * Leaves an element alone if it is right already, so that text in it stays selected.
 * @type {(element: Element, text: string, className?: string) => void}
 */
export const write = (element, text, className = "") => {
  if (element.textContent !== text) element.textContent = text;
  if (element.className !== className) element.className = className;
};

/** @param {number} amount */
export const figure = (amount) => amount.toLocaleString("en");

/** @type {(amount: number, noun: string) => string} */
export const count = (amount, noun) => `${figure(amount)} ${noun}${amount === 1 ? "" : "s"}`;

/** @param {number} amount */
export const bytes = (amount) => {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, amount)) / 3));
  const scaled = power === 0 ? Math.round(amount) : Number((amount / 1000 ** power).toFixed(1));
  return `${scaled} ${["", "k", "M", "G", "T"][power]}B`;
};

/** @param {number} time */
export const clock = (time) => new Date(time).toTimeString().slice(0, 8);

/** @param {number} time */
export const date = (time) => `${new Date(time).toDateString().slice(4, 10)} ${clock(time)}`;

/**
 * The class that colours a health. A link that was stopped on purpose is not bad.
 * @param {ReportedHealth} health
 */
export const toneOf = ({ up, cause }) => {
  if (up) return cause === "running" ? "good" : "waiting";
  return cause === "stopped" ? "faint" : "bad";
};

/** @param {LinkReport} link */
export const conditionOf = ({ state, health }) => (toneOf(health) === "bad" ? "down" : state);

/**
 * What a link's relay has lost, or "" if nothing.
 * @param {LinkReport} link
 */
export const lossesOf = ({ relay }) => {
  if (relay === null) return "";
  const { fromLine, toLine, brokenConnections } = relay;
  const [dropped, inDoubt] = [fromLine.dropped + toLine.dropped, fromLine.inDoubt + toLine.inDoubt];
  return [
    dropped && `${count(dropped, "message")} dropped`,
    inDoubt && `${count(inDoubt, "message")} in doubt`,
    brokenConnections && count(brokenConnections, "broken connection"),
  ]
    .filter(Boolean)
    .join(", ");
};
