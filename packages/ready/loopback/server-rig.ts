import type { LoopbackRig } from "@ddcmp/automation";
import type { IcpLinkOptions } from "@ddcmp/codec";
import type { Board, BoardError, LinkPlace } from "@ddcmp/icp";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { attachTo, linkName } from "./attach.ts";

/** Links of a server, whose lines cannot be seen from here. */
export const rigOnServer = (
  connect: Effect.Effect<Board, BoardError, Scope.Scope>,
  server: string,
  places: ReadonlyArray<LinkPlace>,
  options: Partial<IcpLinkOptions>,
): LoopbackRig => {
  const [noun, joined] =
    places.length === 1
      ? ["link", "it must have a loopback plug"]
      : ["links", "they must be joined to each other"];
  const links = `${noun} ${places.map(linkName).join(" and ")}`;
  const message = `${links} to start: ${joined} at the server`;
  return {
    description: `${links} of the server at ${server}`,
    provider: `the server at ${server}`,
    attach: Effect.flatMap(connect, (board) => Effect.forEach(places, (place) => attachTo(board, place))),
    options,
    whyNotStarted: Effect.succeed([{ kind: message, message }]),
  };
};
