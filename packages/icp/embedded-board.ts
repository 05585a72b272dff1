import type { LineError, Lines } from "@ddcmp/link";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import { Board, type BoardError } from "./board.ts";
import type { LinkChanges } from "./link-changes.ts";
import { makeBoards } from "./make-boards.ts";
import type { BoardSettings } from "./settings.ts";
import type { BoardSnapshot } from "./snapshot.ts";

/** Boards that run in this process. */
export interface EmbeddedBoard extends Board {
  /** Every board and link as it is now. It takes no session and changes nothing. */
  readonly snapshot: Effect.Effect<ReadonlyArray<BoardSnapshot>>;
}

interface EmbeddedBoardConstructors {
  /** Builds boards and opens their lines. When the scope closes, links stop in order and channels end as `offline`. */
  readonly make: (
    settings?: BoardSettings,
  ) => Effect.Effect<EmbeddedBoard & LinkChanges, BoardError | LineError, Lines | Scope.Scope>;
  /** As `make`, as a layer that provides the `Board` port too. */
  readonly layer: (
    settings?: BoardSettings,
  ) => Layer.Layer<Board | EmbeddedBoard, BoardError | LineError, Lines>;
}

/**
 * The tag of the `EmbeddedBoard` service, with its constructors.
 *
 * @example
 * const boards = EmbeddedBoard.layer({ lines: { 0: "tcp://127.0.0.1:7001" } });
 */
export const EmbeddedBoard: Context.Tag<EmbeddedBoard, EmbeddedBoard> & EmbeddedBoardConstructors =
  Object.assign(Context.GenericTag<EmbeddedBoard>("@ddcmp/icp/EmbeddedBoard"), {
    make: makeBoards,
    layer: (settings?: BoardSettings) =>
      Layer.scopedContext(
        Effect.map(makeBoards(settings), (boards) =>
          Context.add(Context.make(Board, boards), EmbeddedBoard, boards),
        ),
      ),
  });
