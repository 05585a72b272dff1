import { portsCommand } from "./ports.ts";

export const serialCommands = [portsCommand] as const;
