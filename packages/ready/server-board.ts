import { BoardError } from "@ddcmp/icp";
import { RemoteBoard, type RemoteBoardOptions } from "@ddcmp/transport-freeway";
import type * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { serverEndpoint } from "./endpoint.ts";

/** Connects to a server that is named as people write it. */
export const serverBoard = (
  server: string,
  options: Omit<RemoteBoardOptions, "host" | "port">,
): Effect.Effect<RemoteBoard, BoardError, Scope.Scope> => {
  const endpoint = serverEndpoint.parse(server);
  if (endpoint !== undefined) return RemoteBoard.make({ ...options, ...endpoint });
  const message = `server must be ${serverEndpoint.expected}, not ${JSON.stringify(server)}`;
  return new BoardError({ reason: "bad-settings", message });
};
