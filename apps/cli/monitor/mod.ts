import { status } from "./status.ts";

export const monitorCommands = [status] as const;
