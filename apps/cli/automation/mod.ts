import { check } from "./check.ts";

export const automationCommands = [check] as const;
