import { Board, BoardError } from "@ddcmp/icp";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import { DEFAULT_FREEWAY_PORT, DEFAULT_HOST } from "../defaults.ts";
import type { BytePipe } from "../pipe/byte-pipe.ts";
import { checkWhole } from "../settings.ts";
import { dial } from "../tcp/dial.ts";
import { formatEndpoint } from "../tcp/socket-pipe.ts";
import { type FreewayTls, readPems } from "../tcp/tls.ts";
import { makeClient, type RemoteBoardSettings } from "./make-client.ts";

/** Where a server is, and how to speak to it. */
export interface RemoteBoardOptions extends RemoteBoardSettings {
  /** The default is 127.0.0.1. */
  readonly host?: string | undefined;
  /** The default is 8208. */
  readonly port?: number | undefined;
  /** Switches TLS on. With `{}`, the system's authorities are trusted and no client certificate is shown. */
  readonly tls?: FreewayTls | undefined;
}

/** The boards of a Freeway server. When it is lost every channel ends, and the next `open` connects again. */
export interface RemoteBoard extends Board {
  /** Asks the server, by Get Version. */
  readonly serverVersion: Effect.Effect<string, BoardError>;
}

interface RemoteBoardConstructors {
  /** Connects at once, and disconnects when the scope closes. */
  readonly make: (options?: RemoteBoardOptions) => Effect.Effect<RemoteBoard, BoardError, Scope.Scope>;
  /** As `make`, as a layer that provides the `Board` port too. */
  readonly layer: (options?: RemoteBoardOptions) => Layer.Layer<Board | RemoteBoard, BoardError>;
  /** A client with no socket: `connect` runs for each connection that it needs. It works in virtual time. */
  readonly overPipes: (
    connect: Effect.Effect<BytePipe, { readonly message: string }>,
    settings?: RemoteBoardSettings,
  ) => Effect.Effect<RemoteBoard, BoardError, Scope.Scope>;
}

const make: RemoteBoardConstructors["make"] = (options = {}) =>
  Effect.gen(function* () {
    const { host = DEFAULT_HOST, tls } = options;
    const [port, pems] = yield* Effect.mapError(
      Effect.all([
        checkWhole("The port", options.port ?? DEFAULT_FREEWAY_PORT, 1, 0xffff),
        tls === undefined ? Effect.succeed(undefined) : readPems(tls),
      ]),
      (message) => new BoardError({ reason: "bad-settings", message }),
    );
    const connect = Effect.mapError(dial(host, port, pems), (message) => ({ message }));
    return yield* makeClient(`the server at ${formatEndpoint(host, port)}`, connect, options);
  });

/**
 * The tag of the `RemoteBoard` service, with its constructors.
 *
 * @example
 * const board = RemoteBoard.layer({ host: "gateway.example", port: 8208 });
 */
export const RemoteBoard: Context.Tag<RemoteBoard, RemoteBoard> & RemoteBoardConstructors = Object.assign(
  Context.GenericTag<RemoteBoard>("@ddcmp/transport-freeway/RemoteBoard"),
  {
    make,
    layer: (options) =>
      Layer.scopedContext(
        Effect.map(make(options), (board) => Context.add(Context.make(Board, board), RemoteBoard, board)),
      ),
    overPipes: (connect, settings = {}) => makeClient("the server", connect, settings),
  } satisfies RemoteBoardConstructors,
);
