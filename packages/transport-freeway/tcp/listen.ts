import * as net from "node:net";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { DEFAULT_FREEWAY_PORT, DEFAULT_HOST } from "../defaults.ts";
import { FreewayServerError } from "../errors.ts";
import type { BytePipe } from "../pipe/byte-pipe.ts";
import { makeLog } from "../server/log.ts";
import { guardListener } from "./guard.ts";
import { describeSocketError, formatEndpoint, socketPipe, tuneSocket } from "./socket-pipe.ts";
import { type FreewayTls, type Pems, readPems } from "./tls.ts";
import { refusesAnonymousClients, tlsGate } from "./tls-gate.ts";

/** A connection for each of the 1,024 sessions, and as many again on their way in or out. */
const SOCKET_LIMIT = 2048;
const HANDSHAKE_LIMIT_MS = 10_000;

/** Where a server listens, and whom it lets in. */
export interface FreewayListenOptions {
  /** The default is 127.0.0.1. Any address that is not loopback needs `allow`. */
  readonly host?: string | undefined;
  /** The default is 8208; 0 takes any free port. */
  readonly port?: number | undefined;
  /** The only addresses and CIDR ranges that may connect. The default is loopback. */
  readonly allow?: ReadonlyArray<string> | undefined;
  readonly tls?: FreewayTls | undefined;
}

/**
 * A port on which a server is listening.
 *
 * @internal
 */
export interface FreewayListener {
  readonly host: string;
  readonly port: number;
  /** Reads the TLS files again, and applies them and `allow` to the clients that call from now on. */
  setAccess(options: Pick<FreewayListenOptions, "allow" | "tls">): Effect.Effect<void, FreewayServerError>;
}

const toError = (message: string): FreewayServerError => new FreewayServerError({ message });

const serverPems = (tls: FreewayTls): Effect.Effect<Pems, string> =>
  Effect.gen(function* () {
    const pems = yield* readPems(tls);
    if (pems.cert === undefined) return yield* Effect.fail("A TLS server needs a certificate and its key");
    if (pems.ca !== undefined && !(yield* refusesAnonymousClients(pems)))
      return yield* Effect.fail("This runtime does not enforce client certificates; use a newer one");
    return pems;
  });

const readOptions = (options: FreewayListenOptions) =>
  Effect.gen(function* () {
    const { port = DEFAULT_FREEWAY_PORT, allow = [] } = options;
    if (!Number.isInteger(port) || port < 0 || port > 0xffff)
      return yield* toError(`The port must be from 0 to 65535, not ${port}`);
    const guard = yield* guardListener(options.host ?? DEFAULT_HOST, allow);
    return {
      ...guard,
      port,
      pems: options.tls && (yield* Effect.mapError(serverPems(options.tls), toError)),
    };
  });

/**
 * Fails as `listenForFreeway` would for a bad option or TLS file, but does not take the port.
 *
 * @internal
 */
export const checkFreewayListener = (
  options: FreewayListenOptions,
): Effect.Effect<void, FreewayServerError> => Effect.asVoid(readOptions(options));

/**
 * Listens until the scope closes, and hands each client that may connect to `accept`.
 *
 * @internal
 */
export const listenForFreeway = (
  options: FreewayListenOptions,
  accept: (pipe: BytePipe) => void,
): Effect.Effect<FreewayListener, FreewayServerError, Scope.Scope> =>
  Effect.gen(function* () {
    let access = yield* readOptions(options);
    const { host, port } = access;
    const log = yield* makeLog;
    const nameOf = (socket: net.Socket): string =>
      formatEndpoint(socket.remoteAddress ?? "unknown", socket.remotePort ?? 0);
    const refuse = (cause: string, client?: string): void =>
      log.warn("connection refused", { client, cause });

    /** Sockets in their TLS handshake, by client, each with the timer that gives it up. */
    const shaking = new Map<string, { socket: net.Socket; timer: NodeJS.Timeout }>();
    const forget = (client: string): void => {
      clearTimeout(shaking.get(client)?.timer);
      shaking.delete(client);
    };

    const server = net.createServer((socket) => {
      const client = nameOf(socket);
      socket.on("error", () => {});
      const { isAllowed, pems } = access;
      if (!isAllowed(socket.remoteAddress ?? "")) {
        socket.destroy();
        return refuse("its address is not allowed", client);
      }
      tuneSocket(socket);
      if (pems === undefined) return accept(socketPipe(socket, client));
      const timer = setTimeout(() => {
        forget(client);
        socket.destroy();
        refuse("the TLS handshake stalled", client);
      }, HANDSHAKE_LIMIT_MS);
      shaking.set(client, { socket, timer });
      socket.on("close", () => shaking.get(client)?.socket === socket && forget(client));
      // A gate of its own, since a failed handshake no longer tells whose socket it was.
      tlsGate(pems, {
        refuse: (cause) => refuse(cause, client),
        admit: (secured, commonName) => {
          forget(client);
          accept(socketPipe(secured, commonName === undefined ? client : `${commonName}@${client}`));
        },
      })(socket);
    });
    server.maxConnections = SOCKET_LIMIT;
    server.on("drop", () => refuse(`there are already ${SOCKET_LIMIT} connections`));
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        server.close(() => {});
        for (const [client, { socket }] of shaking) {
          forget(client);
          socket.destroy();
        }
      }),
    );
    yield* Effect.async<void, FreewayServerError>((resume) => {
      server.on("error", (error) => {
        const cause = describeSocketError(error);
        if (server.listening) refuse(cause);
        else resume(toError(`Cannot listen on ${formatEndpoint(host, port)}: ${cause}`));
      });
      server.listen({ host, port, backlog: SOCKET_LIMIT }, () => resume(Effect.void));
    });
    const setAccess: FreewayListener["setAccess"] = ({ allow, tls }) =>
      Effect.map(readOptions({ host, allow, tls }), (next) => {
        access = next;
      });
    return { host, port: (server.address() as net.AddressInfo).port, setAccess };
  });
