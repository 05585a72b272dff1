import { Session } from "@ddcmp/dli";
import { Board, type LinkPlace } from "@ddcmp/icp";
import * as Effect from "effect/Effect";

/** A link as `serve --link` writes it. */
export const linkName = ({ board, link }: LinkPlace): string =>
  board === 0 ? `${link}` : `${board}.${link}`;

export const attachTo = (board: Board, place: LinkPlace) =>
  Session.make({ ...place, label: "loopback" }).pipe(
    Effect.map((session) => ({ name: linkName(place), session })),
    Effect.provideService(Board, board),
  );
