import { echo } from "./echo.ts";
import { receive } from "./receive.ts";
import { send } from "./send.ts";

export const transferCommands = [send, receive, echo] as const;
