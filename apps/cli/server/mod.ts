import { serveCommand } from "./serve.ts";

export const serverCommands = [serveCommand] as const;
