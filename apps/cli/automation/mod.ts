import { bridge } from "./bridge/command.ts";
import { check } from "./check.ts";
import { ping } from "./ping/command.ts";
import { run } from "./run.ts";

export const automationCommands = [run, check, ping, bridge] as const;
