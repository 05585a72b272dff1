import { loopback } from "./loopback.ts";

export const loopbackCommands = [loopback] as const;
