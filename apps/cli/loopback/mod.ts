export const loopbackCommands = [] as const;
