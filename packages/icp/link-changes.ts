import type { Line, LineError, LinkDriver, LinkStatus } from "@ddcmp/link";
import type * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { BoardError } from "./board.ts";
import type { BoardSettings, LinkPlace } from "./settings.ts";

/** A link for clients, on a line that is open already, and which `wrapLine` leaves as it is. Its settings replace the board's. */
export interface AddedLink
  extends Omit<
    BoardSettings,
    "lines" | "simulatedPairs" | "boards" | "linksPerBoard" | "bufferSize" | "windows" | "codes" | "wrapLine"
  > {
  /** What people call it. */
  readonly name?: string | undefined;
  readonly line: Line;
}

/** A link that other code in this process runs, such as a gateway. */
export interface ReservedLink {
  /** What people call it. */
  readonly name?: string | undefined;
  /** Its line's address. */
  readonly address: string;
  /** Who runs it, in place of a client's label. */
  readonly owner: string;
  status(): LinkStatus;
}

/** Links that come and go while the boards run. Each replaces a simulated link in its place, and brings its board. */
export interface LinkChanges {
  /** Offers a link to clients until the scope closes. Its client then gets what had arrived, and loses the link. */
  addLink(
    place: LinkPlace,
    link: AddedLink,
  ): Effect.Effect<
    Pick<LinkDriver, "status" | "healthChanges" | "onHealth">,
    BoardError | LineError,
    Scope.Scope
  >;
  /** Shows a link in snapshots until the scope closes. An Attach to it is answered with -104, and a reset passes it by. */
  reserveLink(place: LinkPlace, link: ReservedLink): Effect.Effect<void, BoardError, Scope.Scope>;
}
