export const decodeCommands = [] as const;
