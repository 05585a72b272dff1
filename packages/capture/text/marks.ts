import { remembered } from "./remembered.ts";

const SENT =
  "txd?|xmt|xmit|transmit(?:ted|ting)?|sen[dt]|sends|sending|writ(?:e|es|ing|ten)|wrote|outgoing|outbound";
const RECEIVED = "rxd?|rcvd?|recvd?|receiv(?:e|ed|es|ing)|reads?|got|incoming|inbound";
const WORD = new RegExp(`(?<![a-z])(?:(${SENT})|${RECEIVED})(?![a-z])`, "i");
/** Too common in prose to count anywhere but just before the bytes. */
const LAST_WORD = /(?<![a-z])(?:(out|[OSTW])|in|[IR])(?:[^a-z]*:|(?<=^\W*\w+))[^a-z]*$/i;
const ENDS = /([\w.:[\]-]*\w) ?(-+>|=>|→|<-+|←| > ) ?([\w.:[\]-]*\w)[^a-z]*$/i;
const ARROW =
  /^\s*(?:(-*>+|=+>|→)|<+[-=]*(?!Buffer|\w\w>|[a-z]+>)|←)|(?<=[\s\]:])(?:(-*>+|=+>|→)|<+[-=]*|←)(?=[\s:]|$)/;
/** The sides in ser2net's log, in Wireshark's "Follow Stream" as C arrays or YAML, indented JSON and jpnevulator's. */
const SIDE =
  /^\s*: (\/dev\/tty\w+)$|^\s*(tcp|term)\s*$|\b(peer[01])_\d+|^\s*(peer): ([01])$|^\s*"from": "([^"]+)",?$/;
/** PyDECnet says no more than this of a frame that arrives damaged. */
const ARRIVED = /bad (?:header|data) CRC|Header CRC error|Invalid packet/;
const CHANNEL =
  /\bon ([A-Za-z][\w/.-]*\d)\b|\b(tty[A-Z]*\d+|COM\d+|(?:DM[CPRV]|DUP|DPV|KDP|DZ|VH)-?\d*)\b(?:.*\bLine:?(\d+))?/;
const NAME = /^(?:\d+[.)])?[\s[(*|-]*([A-Za-z][\w-]*(?: [A-Za-z][\w-]*)?)[\s\])*|:>,;]*$/;
const NOT_A_NAME =
  /\b(strt|stack|start|ack|nak|rep|maint|data|header|crc|frame|packet|message|msg|payload|hex|bytes|dump|text)/i;

const directionOf = (text: string): string | undefined => {
  const side = SIDE.exec(text);
  if (side) return side.slice(1).join("");
  const [, left, arrow, right] = (/[<>←→]/.test(text) && ENDS.exec(text.slice(-100))) || [];
  if (arrow && /[a-z.]/i.test(`${right}`) && /[a-z.]/i.test(`${left}`) && !WORD.test(`${left} ${right}`))
    return /[<←]/.test(arrow) ? `${right} > ${left}` : `${left} > ${right}`;
  const word = WORD.exec(text) ?? LAST_WORD.exec(text);
  if (word) return word[1] ? "sent" : "received";
  if (ARRIVED.test(text)) return "received";
  // In a quoted mail, the last arrow is the writer's.
  const mark = ARROW.exec(text.replace(/^(?:> )+(?=<)/, ""));
  return mark ? (mark[1] || mark[2] ? ">" : "<") : undefined;
};

/** The source that a label or a heading names, if it gives a direction. */
const markOf = (label: string): string | undefined => {
  const text = label.slice(0, 200);
  const direction = text.trim() === "" ? undefined : directionOf(text);
  if (direction !== "sent" && direction !== "received") return direction;
  const [, name, device, line] = CHANNEL.exec(text) ?? [];
  return [name ?? device, line && `line ${line}`, direction].filter(Boolean).join(" ");
};

/** A label such as `robot:`, which may name an end of the line. */
const nameOf = (label: string): string | undefined =>
  label.length > 40 || NOT_A_NAME.test(label) ? undefined : NAME.exec(label)?.[1];

const WORDS = new RegExp(WORD.source, "gi");

/** What lines of one kind have in common: their words, without numbers or directions. */
const skeletonOf = (text: string): string =>
  text
    .slice(0, 200)
    .replace(WORDS, "")
    .replace(/\b(tcp|term|in|out|[a-z])\b|[^a-z]+/gi, "")
    .slice(0, 60);

/** What the words before a row's bytes, or a line of words alone, have to say. */
export const readLabel = remembered((text) => ({
  mark: markOf(text),
  name: nameOf(text),
  words: skeletonOf(text),
}));

/** A direction that follows the bytes counts only as one word alone, since remarks stand there too. */
export const markAfter = (text: string): string | undefined =>
  /^\s+[([]?[a-z]{2,}[)\]]?$/i.test(text) && WORD.test(text) ? readLabel(text).mark : undefined;
