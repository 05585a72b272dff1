import * as Command from "@effect/cli/Command";
import { automationCommands } from "./automation/mod.ts";
import { configCommands } from "./config/mod.ts";
import { decodeCommands } from "./decode/mod.ts";
import { loopbackCommands } from "./loopback/mod.ts";
import { monitorCommands } from "./monitor/mod.ts";
import { serialCommands } from "./serial/mod.ts";
import { serverCommands } from "./server/mod.ts";
import { transferCommands } from "./transfer/mod.ts";

export const COMMANDS = [
  ...transferCommands,
  ...loopbackCommands,
  ...serverCommands,
  ...monitorCommands,
  ...configCommands,
  ...serialCommands,
  ...automationCommands,
  ...decodeCommands,
] as const;

export const SUMMARY = "DEC's DDCMP link protocol, and the Freeway DDCMP client, server and board";

/** The whole command tree. */
export const ddcmp = Command.withSubcommands(Command.make("ddcmp"), COMMANDS);
