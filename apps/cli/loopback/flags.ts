import { USUAL_LOOPBACK } from "@ddcmp/automation";
import { type IcpLinkOptions, icpLinkRates, MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import * as Duration from "effect/Duration";
import { codesFlag } from "../config/codes-flag.ts";
import { clientFlags } from "../server/client-flags.ts";
import { type Given, integerFlag, restArguments, switchFlag, valueFlag } from "../shared/flags.ts";
import { linkFlags } from "../shared/link-flags.ts";
import { say } from "../shared/output.ts";
import { watchFlags } from "../shared/watch.ts";
import { linkList } from "./link-list.ts";

const boardRate = {
  expected: `one of ${icpLinkRates.sync.join(", ")}`,
  parse: (text: string) => icpLinkRates.sync.find((rate) => `${rate}` === text),
};

export const loopbackFlags = {
  lines: restArguments("LINE", "Two lines that are joined to each other (default: a noisy simulated cable)"),
  plug: switchFlag("plug", "Test one link that is joined to itself, as by a loopback plug"),
  messages: integerFlag(
    "messages",
    1,
    1_000_000_000,
    `How many to send each way (default ${USUAL_LOOPBACK.messages}, or fewer on a slow line)`,
  ),
  size: integerFlag("size", 1, MAX_MESSAGE_SIZE, `Bytes in a message (default ${USUAL_LOOPBACK.size})`),
  rate: valueFlag("rate", "N", boardRate, "The rate to set by Configure Link (default: the link's own)"),
  json: switchFlag("json", "Print the result as one line of JSON"),
  ...clientFlags,
  links: valueFlag(
    "links",
    "A,B",
    linkList,
    "Which links of --server, each LINK or BOARD.LINK (default 0,1)",
  ),
  codes: codesFlag,
  ...linkFlags,
  ...watchFlags,
};

export type LoopbackFlags = Given<typeof loopbackFlags>;

export const findMisuse = ({
  server,
  lines,
  links,
  plug,
  window,
  trace,
  capture,
}: LoopbackFlags): string | undefined => {
  const ends = plug ? 1 : 2;
  if (server === undefined) {
    if (links !== undefined) return "--links needs --server HOST:PORT";
    if (lines.length === ends || (lines.length === 0 && !plug)) return undefined;
    return "Give two lines that are joined to each other, one line with --plug, or none";
  }
  if (lines.length > 0) return "With --server the lines are the server's; choose its links with --links";
  if (links !== undefined && links.length !== ends) return "--links takes two links, or one with --plug";
  const [unusable] = Object.entries({ window, trace, capture }).find(([, value]) => value) ?? [];
  return unusable && `With --server the lines are the server's; give --${unusable} to \`ddcmp serve\``;
};

export const linkOptions = ({ rate, replyTimer }: LoopbackFlags): Partial<IcpLinkOptions> => {
  if (replyTimer === undefined) return { rate };
  const asked = Duration.toSeconds(replyTimer);
  const seconds = Math.max(1, Math.ceil(asked));
  if (seconds !== asked) say(`A board's reply timer counts whole seconds, so it is set to ${seconds}s`);
  return { rate, replyTimer: `${seconds} seconds` };
};
