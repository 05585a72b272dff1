import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import type { LineError } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { cannotListen, isLoopback, type NetEndpoint, plainIp, resolveHost } from "../endpoint.ts";

/** Listens until the scope closes, and gives the address that was bound. */
export const listen = (
  endpoint: NetEndpoint,
  answer: (socket: Socket) => void,
): Effect.Effect<NetEndpoint, LineError, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.async<Server, LineError>((resume) => {
      const server = createServer((socket) => answer(socket.on("error", () => {})));
      // A later error is one failed accept, which the server survives.
      server.on("error", (error) => resume(Effect.fail(cannotListen(endpoint, error))));
      server.listen(endpoint, () => resume(Effect.succeed(server)));
    }),
    (server) => Effect.async<void>((resume) => void server.close(() => resume(Effect.void))),
  ).pipe(Effect.map((server) => ({ host: endpoint.host, port: (server.address() as AddressInfo).port })));

/** Knows which IP addresses are one host's. All loopback addresses count as the same host. */
export class KnownHost {
  private readonly host: string;
  private addresses: ReadonlyArray<string> = [];
  private refreshing: Promise<void> | undefined;

  constructor(host: string) {
    this.host = host;
  }

  has(ip: string): boolean {
    return this.addresses.some((known) => known === plainIp(ip) || (isLoopback(known) && isLoopback(ip)));
  }

  /** Looks the name up again. If that fails, the old addresses stand. */
  refresh(): Promise<void> {
    this.refreshing ??= resolveHost(this.host)
      .catch(() => this.addresses)
      .then((addresses) => {
        this.addresses = addresses.map(plainIp);
        this.refreshing = undefined;
      });
    return this.refreshing;
  }
}
