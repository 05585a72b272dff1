import type { Board } from "@ddcmp/icp";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import type { FreewayServerError } from "../errors.ts";
import { type FreewayListenOptions, listenForFreeway } from "../tcp/listen.ts";
import { type FreewayPipeServer, type FreewayServerSettings, makePipeServer } from "./make-server.ts";

/** Where a server listens, whom it lets in, and how it treats them. */
export interface FreewayServerOptions extends FreewayListenOptions, FreewayServerSettings {}

/** A Freeway server on TCP, in front of a `Board`. */
export interface FreewayServer extends FreewayPipeServer {
  /** The IP address that it listens on. */
  readonly host: string;
  /** The real port, also when 0 was asked for. */
  readonly port: number;
}

interface FreewayServerConstructors {
  /** Listens until the scope closes. Then each client's links stop in order, and it gets what they still held. */
  readonly make: (
    options?: FreewayServerOptions,
  ) => Effect.Effect<FreewayServer, FreewayServerError, Board | Scope.Scope>;
  /** As `make`, as a layer. */
  readonly layer: (options?: FreewayServerOptions) => Layer.Layer<FreewayServer, FreewayServerError, Board>;
  /** A server with no socket, which serves the pipes given to `accept`. It works in virtual time. */
  readonly overPipes: (
    settings?: FreewayServerSettings,
  ) => Effect.Effect<FreewayPipeServer, FreewayServerError, Board | Scope.Scope>;
}

const make: FreewayServerConstructors["make"] = (options = {}) =>
  Effect.gen(function* () {
    const server = yield* makePipeServer(options);
    const { host, port } = yield* listenForFreeway(options, server.accept);
    return { ...server, host, port };
  });

/**
 * The tag of the `FreewayServer` service, with its constructors.
 *
 * @example
 * const server = FreewayServer.layer({ port: 8208 }).pipe(Layer.provideMerge(EmbeddedBoard.layer()));
 */
export const FreewayServer: Context.Tag<FreewayServer, FreewayServer> & FreewayServerConstructors =
  Object.assign(Context.GenericTag<FreewayServer>("@ddcmp/transport-freeway/FreewayServer"), {
    make,
    layer: (options?: FreewayServerOptions) => Layer.scoped(FreewayServer, make(options)),
    overPipes: makePipeServer,
  });
