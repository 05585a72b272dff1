export { Board, type BoardChannel, BoardError, type ChannelClient, type ChannelOptions } from "./board.ts";
export { EmbeddedBoard } from "./embedded-board.ts";
export type { AddedLink, LinkChanges, ReservedLink } from "./link-changes.ts";
export type { BoardSettings, LinkPlace } from "./settings.ts";
export type { BoardSnapshot, LinkSnapshot, RaisedException } from "./snapshot.ts";
