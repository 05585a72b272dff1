import { decode } from "./command.ts";

export const decodeCommands = [decode] as const;
