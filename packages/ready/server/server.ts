import type { Bridge } from "@ddcmp/gateway";
import type { EmbeddedBoard, LinkPlace } from "@ddcmp/icp";
import type { Line, LinkHealth, LinkStatus } from "@ddcmp/link";
import type { FreewayPipeServer, FreewayServerError, FreewayServerSettings } from "@ddcmp/transport-freeway";
import type * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type * as Stream from "effect/Stream";
import type { Endpoint } from "../endpoint.ts";
import type { ServerSettings } from "./settings.ts";

/** A link that a server was given a line for. */
export interface ServedLink extends LinkPlace {
  readonly name: string | undefined;
  /** The present health, then each change. It ends when the link is removed or replaced. */
  readonly healthChanges: Stream.Stream<LinkHealth>;
  status(): LinkStatus;
  /** Its counts, and the state of its socket or broker, if the server relays it. */
  readonly relay: (Pick<Bridge, "report" | "farEnd"> & { readonly address: string }) | undefined;
}

/** What a reload did. Links are named as `BOARD.LINK`. */
export interface ServerChanges {
  readonly added: ReadonlyArray<string>;
  readonly replaced: ReadonlyArray<string>;
  readonly removed: ReadonlyArray<string>;
  /** The parameters that keep their old values until a restart. */
  readonly needRestart: ReadonlyArray<string>;
}

/** Boards, the Freeway port in front of them, and the links that are relayed to sockets and brokers. */
export interface Server {
  /** Its `snapshot` has every link, the relayed ones too. */
  readonly board: EmbeddedBoard;
  readonly freeway: FreewayPipeServer;
  /** Where Freeway clients reach it, with the real port if 0 was asked for. */
  address(): Endpoint;
  /** The settings in force. */
  settings(): ServerSettings;
  links(): ReadonlyArray<ServedLink>;
  /**
   * Takes new settings, and reads the TLS files again. Links whose settings are the same are not touched. If it
   * fails, the old settings stay.
   */
  reload(settings: ServerSettings): Effect.Effect<ServerChanges, FreewayServerError>;
}

/** Something that runs beside a server, such as its monitor. */
export interface ServerAddOn {
  /** The settings that it depends on, or `undefined` to leave it off. A reload that changes them starts it afresh. */
  uses(settings: ServerSettings): unknown;
  /** Runs until the scope closes. A failure stops the server from starting, or refuses the reload. */
  start(
    server: Server,
    settings: ServerSettings,
  ): Effect.Effect<unknown, { readonly message: string }, Scope.Scope>;
}

/** How a program takes part in a server. */
export interface ServerHooks extends Pick<FreewayServerSettings, "tracePackets"> {
  readonly addOns?: ReadonlyArray<ServerAddOn>;
  /** Wraps each line as it opens, to see its frames. */
  readonly wrapLine?: ((line: Line, place: LinkPlace) => Line) | undefined;
  /** Called for each link that is given a line. The scope closes when the link is removed or replaced. */
  readonly watchLink?: (link: ServedLink) => Effect.Effect<unknown, never, Scope.Scope>;
}
