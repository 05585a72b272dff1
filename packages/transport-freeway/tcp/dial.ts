import * as net from "node:net";
import * as tls from "node:tls";
import * as Effect from "effect/Effect";
import type { BytePipe } from "../pipe/byte-pipe.ts";
import { describeSocketError, formatEndpoint, socketPipe, tuneSocket } from "./socket-pipe.ts";
import type { Pems } from "./tls.ts";

/** Connects, with TLS if there are `pems`. A failure is its cause in words. */
export const dial = (host: string, port: number, pems: Pems | undefined): Effect.Effect<BytePipe, string> =>
  Effect.async((resume) => {
    let socket: net.Socket;
    try {
      const name = net.isIP(host) === 0 ? { servername: host } : {};
      socket = pems
        ? tls.connect({ host, port, ...name, ...pems, rejectUnauthorized: true })
        : net.connect({ host, port });
    } catch (error) {
      return resume(Effect.fail(describeSocketError(error)));
    }
    socket.on("error", (error) => resume(Effect.fail(describeSocketError(error))));
    socket.once(pems ? "secureConnect" : "connect", () => {
      tuneSocket(socket);
      resume(Effect.succeed(socketPipe(socket, formatEndpoint(host, port))));
    });
    return Effect.sync(() => socket.destroy());
  });
