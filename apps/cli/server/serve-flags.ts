import { SERVER_PARAMETERS, type ServerLink, type ServerSettings } from "@ddcmp/ready";
import * as Either from "effect/Either";
import { codesFlag } from "../config/codes-flag.ts";
import { CliError } from "../shared/cli-error.ts";
import { type Parameter, repeatedFlag, switchFlag, valueFlag } from "../shared/flags.ts";
import { KEEPALIVE_HELP, NUDGE_HELP } from "../shared/link-flags.ts";

const MOST_BOARD = 255;
const MOST_LINK = 15;

type Value<Name extends keyof typeof SERVER_PARAMETERS> = NonNullable<
  ReturnType<(typeof SERVER_PARAMETERS)[Name]["parse"]>
>;

/** The flag that is read as this setting is in a file: `--buffer-size` for `bufferSize`. */
const flagFor = <Name extends keyof typeof SERVER_PARAMETERS>(
  name: Name,
  placeholder: string,
  description: string,
): Parameter<Value<Name> | undefined> =>
  valueFlag(
    name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`),
    placeholder,
    SERVER_PARAMETERS[name] as { expected: string; parse: (text: string) => Value<Name> | undefined },
    description,
  );

export const settingFlags = {
  listen: flagFor("listen", "HOST:PORT", "Where to listen (default 127.0.0.1:8208); port 0 takes a free one"),
  links: repeatedFlag("link", "LINK=LINE", "Serve a line as LINK or BOARD.LINK (default: simulated pairs)"),
  allow: repeatedFlag(
    "allow",
    "CIDR",
    "Addresses that may connect (default: loopback); needed to listen wider",
  ),
  tlsCert: flagFor("tlsCert", "FILE", "Serve by TLS with this certificate, in PEM form"),
  tlsKey: flagFor("tlsKey", "FILE", "The private key of --tls-cert"),
  tlsCa: flagFor("tlsCa", "FILE", "Take only clients whose certificate this authority signed"),
  codes: codesFlag,
  boards: flagFor("boards", "N", "How many boards of 16 links (default: as many as the links need)"),
  window: flagFor("window", "N", "The most messages awaiting acknowledgement, 1 to 255 (default 7)"),
  replyTimer: flagFor(
    "replyTimer",
    "TIME",
    "How long to wait for an answer, unless a client sets it (default 3s)",
  ),
  keepalive: flagFor("keepalive", "TIME", `${KEEPALIVE_HELP} (default: 10s if relayed, else off)`),
  nudge: flagFor("nudge", "TIME", NUDGE_HELP),
  bufferSize: flagFor(
    "bufferSize",
    "N",
    "Bytes in a board's buffer, 40 more than the longest write (default 1024)",
  ),
  sendBuffers: flagFor(
    "sendBuffers",
    "N",
    "Each link's buffers for writes (default: four windows, at least 64)",
  ),
  receiveBuffers: flagFor("receiveBuffers", "N", "Each link's buffers for received messages (default 256)"),
  acceptSync: switchFlag(
    "accept-sync",
    "Let a client set synchronous mode on a line that stays asynchronous",
  ),
  maxBufSize: flagFor("maxBufSize", "N", "The largest TCP packet to agree to (default 16475)"),
  maxSessions: flagFor("maxSessions", "N", "The most sessions at once (default 1024)"),
  stallTimeout: flagFor("stallTimeout", "TIME", "How long a packet that has begun may take (default 10s)"),
  resets: flagFor("resets", "WHEN", "When a client may reset a board: never, unshared (default) or always"),
  http: flagFor("http", "HOST:PORT", "Serve the monitor page, its JSON and /metrics here (usual port 8209)"),
  httpHost: repeatedFlag("http-host", "NAME", "A host name by which the monitor may be reached"),
  httpPayloads: switchFlag("http-payloads", "Let the monitor show the start of each message"),
  snmp: flagFor("snmp", "HOST:PORT", "Answer SNMP here, read-only (usual port 161)"),
  snmpCommunity: flagFor("snmpCommunity", "NAME", "The community that SNMP versions 1 and 2c must give"),
  snmpUser: flagFor("snmpUser", "NAME", "The user that SNMP version 3 must give"),
  snmpSecrets: flagFor(
    "snmpSecrets",
    "FILE",
    "That user's passwords, as lines: SHA-256 PASSWORD, and AES PASSWORD",
  ),
  snmpTrap: {
    term: "--snmp-trap HOST:PORT...",
    description: "Send linkUp and linkDown traps here (usual port 162)",
    read: (words) => words.flatMap((word) => flagFor("snmpTrap", "", "").read([word]) ?? []),
  } satisfies Parameter<ServerSettings["snmpTrap"]>,
  logFormat: flagFor("logFormat", "FORMAT", "text (default) or json"),
  logLevel: flagFor("logLevel", "LEVEL", "info (default), warn or none"),
};

/** Reads the values of `--link`. */
export const readLinkFlags = (values: ReadonlyArray<string>): Either.Either<ServerLink[], CliError> => {
  const misuse = (message: string): Either.Either<never, CliError> =>
    Either.left(new CliError({ message, exitCode: 2 }));
  const links = new Map<string, ServerLink>();
  for (const value of values) {
    const [, board = "0", link, line] = /^(?:(\d+)\.)?(\d+)=(.+)$/.exec(value) ?? [];
    if (line === undefined || Number(board) > MOST_BOARD || Number(link) > MOST_LINK) {
      return misuse(
        `--link must be LINK=LINE or BOARD.LINK=LINE, with a board from 0 to ${MOST_BOARD} and a link from 0 to ${MOST_LINK}, not ${JSON.stringify(value)}`,
      );
    }
    const served = { board: Number(board), link: Number(link), line };
    const number = `${served.board}.${served.link}`;
    if (links.has(number)) return misuse(`--link gives link ${number} two lines`);
    links.set(number, served);
  }
  return Either.right([...links.values()]);
};
