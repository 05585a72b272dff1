import * as Data from "effect/Data";

/** A bridge could not be set up: a bad setting or address, a port that is taken, or a file that cannot be used. */
export class BridgeError extends Data.TaggedError("BridgeError")<{
  readonly reason: "bad-settings" | "unavailable";
  readonly message: string;
}> {}

export const badSettings = (message: string): BridgeError =>
  new BridgeError({ reason: "bad-settings", message });

export const unavailable = (message: string): BridgeError =>
  new BridgeError({ reason: "unavailable", message });

const CAUSES: Record<string, string> = {
  EACCES: "permission denied",
  EADDRINUSE: "the port is in use",
  EADDRNOTAVAIL: "this machine has no such address",
  ECONNREFUSED: "connection refused",
  ECONNRESET: "connection reset",
  EISDIR: "it is a folder",
  ENOENT: "there is no such file",
  ENOTFOUND: "no such host",
  EPIPE: "connection reset",
};

/** In words that are the same on every runtime. */
export const systemProblem = (error: unknown): string =>
  CAUSES[(error as { code?: string }).code ?? ""] ?? (error as Error).message;
