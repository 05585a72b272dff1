import type { Command } from "./shared/command.ts";

export const SUMMARY = "DEC's DDCMP link protocol, and the Freeway DDCMP client, server and board";

export interface ListedCommand {
  readonly name: string;
  readonly summary: string;
  readonly load: () => Promise<{ readonly default: Command }>;
}

/** The commands, in the order of the help. Each is loaded only when it runs. */
export const COMMANDS: ReadonlyArray<ListedCommand> = [
  {
    name: "send",
    summary: "Send a file or stdin, and succeed only when the peer has acknowledged all of it",
    load: () => import("./commands/send.ts"),
  },
  {
    name: "receive",
    summary: "Write the messages that arrive to stdout",
    load: () => import("./commands/receive.ts"),
  },
  {
    name: "echo",
    summary: "Return each message to its sender",
    load: () => import("./commands/echo.ts"),
  },
  {
    name: "loopback",
    summary: "Test two links against each other, and print their reports",
    load: () => import("./commands/loopback.ts"),
  },
  {
    name: "serve",
    summary: "Serve links on sockets and brokers, and to Freeway clients",
    load: () => import("./commands/serve.ts"),
  },
  {
    name: "status",
    summary: "Show a server's links, from its monitor",
    load: () => import("./commands/status.ts"),
  },
  {
    name: "dlicfg",
    summary: "Check a DLI configuration file and make its binary",
    load: () => import("./commands/dlicfg.ts"),
  },
  {
    name: "tsicfg",
    summary: "Check a TSI configuration file and make its binary",
    load: () => import("./commands/tsicfg.ts"),
  },
  {
    name: "ports",
    summary: "List serial ports and framers, with their stable names",
    load: () => import("./commands/ports.ts"),
  },
  {
    name: "run",
    summary: "Run a script that opens links, sends, expects and injects faults",
    load: () => import("./commands/run.ts"),
  },
  {
    name: "check",
    summary: "Test another DDCMP station against the protocol, rule by rule",
    load: () => import("./commands/check.ts"),
  },
  {
    name: "ping",
    summary: "Measure round trips and errors against a peer that echoes, or by MOP",
    load: () => import("./commands/ping.ts"),
  },
  {
    name: "load",
    summary: "Boot a machine over the line, by MOP",
    load: () => import("./commands/load.ts"),
  },
  {
    name: "dump",
    summary: "Save a machine's memory in a file, by MOP",
    load: () => import("./commands/dump.ts"),
  },
  {
    name: "bridge",
    summary: "Join two links, or offer a link's messages on a socket or an MQTT broker",
    load: () => import("./commands/bridge.ts"),
  },
  {
    name: "decode",
    summary: "Print the frames in a log, dump or capture, and a verdict",
    load: () => import("./commands/decode.ts"),
  },
];
