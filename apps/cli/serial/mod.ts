export const serialCommands = [] as const;
