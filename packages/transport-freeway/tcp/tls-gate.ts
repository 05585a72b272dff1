import * as net from "node:net";
import * as tls from "node:tls";
import * as Effect from "effect/Effect";
import { describeSocketError } from "./socket-pipe.ts";
import type { Pems } from "./tls.ts";

/** What a `tlsGate` calls. */
export interface GateUser {
  admit(socket: tls.TLSSocket, commonName: string | undefined): void;
  refuse(cause: string): void;
}

/** Returns the function that takes an accepted socket through its TLS handshake. */
export const tlsGate = (pems: Pems, user: GateUser): ((socket: net.Socket) => void) => {
  const verify = pems.ca !== undefined;
  const options = {
    ...pems,
    requestCert: verify,
    rejectUnauthorized: verify,
    minVersion: "TLSv1.2",
  } as const;
  const server = tls.createServer(options, (socket) => {
    socket.on("error", () => {});
    const subject = verify ? socket.getPeerCertificate()?.subject : undefined;
    // The handshake should have failed already. This holds on a runtime that lets it through.
    if (verify && !(socket.authorized && subject !== undefined)) {
      socket.destroy();
      user.refuse("TLS: no trusted client certificate");
    } else user.admit(socket, subject?.CN === undefined ? undefined : String(subject.CN));
  });
  server.on("tlsClientError", (error, socket) => {
    const distrust = socket.authorizationError;
    user.refuse(
      distrust ? `TLS: the client's certificate is not trusted (${distrust})` : describeSocketError(error),
    );
    socket.destroy();
  });
  return (socket) => void server.emit("connection", socket);
};

/** Tries a handshake without a certificate against a gate of its own, on loopback: some runtimes ignore the demand. */
export const refusesAnonymousClients = (pems: Pems): Effect.Effect<boolean> =>
  Effect.scoped(
    Effect.gen(function* () {
      const sockets: net.Socket[] = [];
      const listener = net.createServer((socket) => sockets.push(socket.on("error", () => {})));
      yield* Effect.addFinalizer(() =>
        Effect.sync(() => {
          listener.close();
          for (const socket of sockets) socket.destroy();
        }),
      );
      return yield* Effect.async<boolean>((resume) => {
        const answer = (refused: boolean) => (): void => resume(Effect.succeed(refused));
        listener.on("connection", tlsGate(pems, { admit: answer(false), refuse: answer(true) }));
        listener.on("error", answer(false));
        listener.listen(0, "127.0.0.1", () => {
          const { port } = listener.address() as net.AddressInfo;
          // The other end is this very function, and nothing is sent to it.
          sockets.push(
            tls.connect({ host: "127.0.0.1", port, rejectUnauthorized: false }).on("error", () => {}),
          );
        });
      });
    }),
  ).pipe(
    Effect.timeoutTo({ duration: "20 seconds", onSuccess: (refused) => refused, onTimeout: () => false }),
  );
