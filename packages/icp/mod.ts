// For the Freeway client and server, which carry it and may not import the link.
export type { LinkHealth } from "@ddcmp/link";
export { Board, type BoardChannel, BoardError, type ChannelClient, type ChannelOptions } from "./board.ts";
export { EmbeddedBoard } from "./embedded-board.ts";
export { ExceptionPolicy } from "./exception-policy.ts";
export type { LinkChanges } from "./link-changes.ts";
export type { BoardSettings, LinkPlace } from "./settings.ts";
export type { BoardSnapshot, LinkSnapshot, RaisedException } from "./snapshot.ts";
