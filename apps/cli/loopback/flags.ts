import { icpLinkRates, MAX_MESSAGE_SIZE } from "@ddcmp/codec";
import { codesFlag } from "../config/codes-flag.ts";
import { clientFlags } from "../server/client-flags.ts";
import { type Given, integerFlag, restArguments, switchFlag, valueFlag } from "../shared/flags.ts";
import { linkFlags } from "../shared/link-flags.ts";
import { watchFlags } from "../shared/watch.ts";
import { USUAL_MESSAGES } from "./exchange.ts";
import { linkList } from "./server-rig.ts";

/** A message's number, and then every byte value. */
export const USUAL_SIZE = 260;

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
    `How many to send each way (default ${USUAL_MESSAGES}, or fewer on a slow line)`,
  ),
  size: integerFlag("size", 1, MAX_MESSAGE_SIZE, `Bytes in a message (default ${USUAL_SIZE})`),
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
