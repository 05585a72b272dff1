export const automationCommands = [] as const;
