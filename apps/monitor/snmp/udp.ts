import { createSocket, type RemoteInfo, type Socket } from "node:dgram";
import { isIPv6 } from "node:net";
import { type Endpoint, showEndpoint } from "@ddcmp/ready";
import { FreewayServerError } from "@ddcmp/transport-freeway";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";

const PROBLEMS: Readonly<Record<string, string>> = {
  EADDRINUSE: "the port is in use",
  EACCES: "a port below 1024 needs root or CAP_NET_BIND_SERVICE; choose another, such as 1161",
  EADDRNOTAVAIL: "this machine has no such address",
};

/** A socket on an IP address, until the scope closes. */
export const bindUdp = ({ host, port }: Endpoint): Effect.Effect<Socket, FreewayServerError, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.async<Socket, FreewayServerError>((resume) => {
      const socket = createSocket(isIPv6(host) ? "udp6" : "udp4");
      let isBound = false;
      socket.on("error", (error: NodeJS.ErrnoException) => {
        // A later one says only that some datagram did not arrive.
        if (isBound) return;
        socket.close();
        const why = PROBLEMS[error.code ?? ""] ?? error.message;
        resume(
          new FreewayServerError({ message: `SNMP cannot use ${showEndpoint({ host, port })}: ${why}` }),
        );
      });
      socket.bind(port, host, () => {
        isBound = true;
        resume(Effect.succeed(socket));
      });
    }),
    (socket) => Effect.async<void>((resume) => void socket.close(() => resume(Effect.void))),
  );

/**
 * Stands in for `node:dgram` in the package, so that it opens no socket of its own, and reads only what `deliver`
 * is given.
 */
export const lend = (socket: Socket, failed: (error: Error) => void) => {
  let listener: ((bytes: Uint8Array, sender: RemoteInfo) => void) | undefined;
  const lent = {
    on: (event: string, heard: typeof listener): void => {
      if (event === "message") listener = heard;
    },
    bind: (): void => {},
    unref: (): void => {},
    send: (bytes: Uint8Array, _from: number, _length: number, port: number, host: string): void =>
      socket.send(bytes, port, host, (error) => error && failed(error)),
  };
  return {
    dgramModule: { createSocket: () => lent },
    deliver: (bytes: Uint8Array, sender: RemoteInfo): void => listener?.(bytes, sender),
  };
};
