export const serverCommands = [] as const;
