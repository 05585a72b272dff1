import type { Socket } from "node:net";
import type { BytePipe } from "../pipe/byte-pipe.ts";
import { heldBySystem } from "./system-queues.ts";

/** Silence after which the system probes the other end, so that a host that has vanished is noticed. */
const KEEP_ALIVE_MS = 15_000;
/** How long a socket whose other end has finished may take to send what it still holds. */
const LINGER_MS = 5_000;
const WRITE_BUFFER_LIMIT = 256 * 1024;

const SOCKET_ERRORS: Record<string, string> = {
  EACCES: "permission denied",
  EADDRINUSE: "the address is in use",
  EADDRNOTAVAIL: "this machine has no such address",
  EAI_AGAIN: "the host name could not be looked up",
  ECONNREFUSED: "connection refused",
  ECONNRESET: "connection reset",
  EHOSTUNREACH: "the host cannot be reached",
  EISDIR: "it is a folder",
  ENETUNREACH: "the network cannot be reached",
  ENOENT: "no such file",
  ENOTFOUND: "no such host",
  EPIPE: "connection reset",
  ETIMEDOUT: "the other end stopped answering",
};

/** A system or TLS error in a few words. */
export const describeSocketError = (error: unknown): string => {
  const { code = "", message } = error as NodeJS.ErrnoException;
  // OpenSSL's own message is a line of source file names and numbers.
  const tls = /^ERR_(?:O?SSL)_(.+)/.exec(code)?.[1]?.replaceAll("_", " ").toLowerCase();
  return SOCKET_ERRORS[code] ?? (tls === undefined ? message || code : `TLS: ${tls}`);
};

/** `HOST:PORT`, with an IPv6 address in brackets. */
export const formatEndpoint = (host: string, port: number): string =>
  host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;

/** Switches Nagle's algorithm off and keep-alive on. */
export const tuneSocket = (socket: Socket): void => {
  socket.setNoDelay(true);
  socket.setKeepAlive(true, KEEP_ALIVE_MS);
};

/** A connected TCP or TLS socket as a `BytePipe`. */
export const socketPipe = (socket: Socket, peer: string): BytePipe => {
  let cause: string | undefined;
  socket.on("error", (error) => {
    cause ??= describeSocketError(error);
  });
  return {
    peer,
    attach: (user) => {
      let open = true;
      const close = (): void => {
        if (!open) return;
        open = false;
        user.closed(cause);
      };
      socket.on("data", (bytes: Uint8Array) => open && user.receive(bytes));
      socket.on("drain", () => open && user.drain());
      socket.on("close", close);
      socket.on("end", () => {
        close();
        socket.end();
        const linger = setTimeout(() => socket.destroy(), LINGER_MS);
        linger.unref();
        socket.on("close", () => clearTimeout(linger));
      });
      if (socket.destroyed) queueMicrotask(close);
    },
    // The stream's own limit is 16 KiB on Node 20, which would stop and start every few messages.
    write: (bytes) => !socket.writable || socket.write(bytes) || socket.writableLength < WRITE_BUFFER_LIMIT,
    setPaused: (paused) => void (paused ? socket.pause() : socket.resume()),
    end: () => void socket.end(),
    inFlight: () => heldBySystem(socket.localPort, socket.remotePort),
    destroy: () => void socket.destroy(),
  };
};
