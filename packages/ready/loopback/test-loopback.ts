import {
  LoopbackError,
  type LoopbackResult,
  type LoopbackSettings,
  runLoopback,
  USUAL_LOOPBACK,
} from "@ddcmp/automation";
import type { Codes, IcpLinkOptions } from "@ddcmp/codec";
import type { LinkPlace } from "@ddcmp/icp";
import { Lines } from "@ddcmp/link";
import type { FreewayTls } from "@ddcmp/transport-freeway";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import type * as Scope from "effect/Scope";
import { processLines } from "../lines.ts";
import { serverBoard } from "../server-board.ts";
import { type Rig, rigOnLines, rigOnSimulatedCable } from "./embedded-rig.ts";
import { rigOnServer } from "./server-rig.ts";

/** What `testLoopback` tests, and how. With neither `lines` nor `server`, it is a noisy simulated cable. */
export interface LoopbackOptions extends LoopbackSettings {
  /** The addresses of two lines that are joined to each other, or of one with a loopback plug. */
  readonly lines?: ReadonlyArray<string>;
  /** The most messages awaiting acknowledgement on those lines. Default 7. */
  readonly window?: number;
  /** `HOST:PORT` of a Freeway server whose links are to be tested. */
  readonly server?: string;
  /** Two of the server's links, or one with a loopback plug. Default links 0 and 1 of board 0. */
  readonly links?: ReadonlyArray<LinkPlace>;
  /** Reach the server by TLS. */
  readonly tls?: FreewayTls;
  /** The site's own command numbers. */
  readonly codes?: Codes;
  /** What to change by Configure Link, such as `rate`. */
  readonly configure?: Partial<IcpLinkOptions>;
}

const FIRST_TWO = [0, 1].map((link) => ({ board: 0, link }));

const chooseRig = (options: LoopbackOptions): Effect.Effect<Rig, { readonly message: string }, Scope.Scope> =>
  Effect.gen(function* () {
    const { lines = [], server, links = FIRST_TWO, tls, codes, window, configure = {} } = options;
    if (server !== undefined && lines.length > 0)
      return yield* new LoopbackError({ message: "Give lines or a server, not both" });
    if (server === undefined && options.links !== undefined)
      return yield* new LoopbackError({ message: "links needs a server" });
    if (lines.length > 2 || links.length < 1 || links.length > 2)
      return yield* new LoopbackError({ message: "The test takes two links, or one with a loopback plug" });
    if (server !== undefined)
      return rigOnServer(serverBoard(server, { tls, codes }), server, links, configure);
    const opener = yield* Effect.flatMap(
      Effect.serviceOption(Lines),
      Option.match({ onSome: Effect.succeed, onNone: () => processLines }),
    );
    const wishes = { size: options.size ?? USUAL_LOOPBACK.size, window, codes, options: configure };
    return yield* lines.length === 0
      ? rigOnSimulatedCable(opener, options.messages, wishes)
      : rigOnLines(opener, lines, wishes);
  });

/**
 * The test of `ddcmp loopback`. It fails if the links cannot be started; after that, a fault is the result's `failure`.
 * Addresses are opened by the `Lines` service if one is provided.
 *
 * @example
 * const { failure } = await Effect.runPromise(testLoopback({ lines: ["serial:/dev/ttyUSB0"], timeout: "30 seconds" }));
 */
export const testLoopback = (options: LoopbackOptions = {}): Effect.Effect<LoopbackResult, LoopbackError> =>
  chooseRig(options).pipe(
    Effect.mapError(({ message }) => new LoopbackError({ message })),
    Effect.flatMap((rig) => runLoopback(rig, { ...options, messages: options.messages ?? rig.messages })),
    Effect.scoped,
  );
