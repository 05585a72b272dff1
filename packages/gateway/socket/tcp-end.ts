import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { type BridgeError, systemProblem, unavailable } from "../errors.ts";
import type { SocketEndOptions } from "./framing.ts";
import { type HostPort, showHostPort } from "./socket-address.ts";

const REDIAL_DELAY = "1 second";
const MOST_CALLERS = 8;
const KEEP_ALIVE_MS = 30_000;
/** How long a program has to close its side, once we have closed ours. */
const PARTING_LIMIT = "1 second";
/** One that has stopped reading will not see us close, so this is only to read what it has sent. */
const DEAF_PARTING_LIMIT = "200 millis";

/** A port check, or a caller that gave up waiting, closes at once. What was written to it meanwhile would be lost. */
const SETTLING_MS = 100;

const NOBODY = { ready: false, detail: "no program is connected" };

/** The one program that is connected. A slow one holds the link back, and a slow link holds it back. */
class TcpEnd {
  private socket: Socket | undefined;
  private settling: ReturnType<typeof setTimeout> | undefined;
  private readonly options: SocketEndOptions;

  constructor(options: SocketEndOptions) {
    this.options = options;
    options.outbound.onMessages = () => this.write();
    options.inbound.onRoom = () => this.socket?.resume();
  }

  get isBusy(): boolean {
    return this.socket !== undefined;
  }

  adopt(socket: Socket): void {
    const { inbound, outbound, longest, framing, notify, setStatus, onBreak } = this.options;
    const reader = framing.reader(inbound, longest);
    const peer = showHostPort(socket.remoteAddress, socket.remotePort);
    let problem: string | undefined;
    this.socket = socket;
    notify(`${peer} connected`, "info");
    setStatus({ ready: true, detail: `${peer} is connected` });
    socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
    socket.on("data", (chunk: Uint8Array) => {
      const fault = reader.push(chunk);
      inbound.onMessages();
      if (fault !== undefined) {
        problem ??= fault;
        socket.destroy();
      } else if (inbound.room === 0) socket.pause();
    });
    socket.on("error", (error) => {
      problem ??= systemProblem(error);
    });
    socket.on("close", () => {
      this.socket = undefined;
      clearTimeout(this.settling);
      setStatus(NOBODY);
      outbound.recall(outbound.underWay, "the connection closed while they were being written");
      reader.end();
      if (problem === undefined && socket.readableEnded) return notify(`${peer} disconnected`, "info");
      onBreak();
      notify(
        `the connection with ${peer} broke: ${problem ?? "the bridge closed it"}. What TCP still held is lost`,
        "warn",
      );
    });
    if (inbound.room === 0) socket.pause();
    else socket.resume();
    this.settling = setTimeout(() => {
      // A process that was kept waiting runs its timers before it reads, so the close may be one turn behind.
      this.settling = setTimeout(() => {
        this.settling = undefined;
        this.write();
      });
    }, SETTLING_MS);
  }

  /** Closes our side, and reads on until the program closes its own, so that what it had sent is counted. */
  readonly part: Effect.Effect<void> = Effect.suspend(() => {
    const { socket } = this;
    if (socket === undefined) return Effect.void;
    const closed = Effect.async<void>((resume) => {
      if (this.socket !== socket) resume(Effect.void);
      else socket.once("close", () => resume(Effect.void));
    });
    socket.end();
    socket.resume();
    const cut = Effect.zipRight(
      Effect.sleep(this.options.outbound.underWay > 0 ? DEAF_PARTING_LIMIT : PARTING_LIMIT),
      Effect.sync(() => socket.destroy()),
    );
    return Effect.race(Effect.interruptible(closed), Effect.interruptible(Effect.zipRight(cut, closed)));
  });

  private write(): void {
    const { socket } = this;
    const { outbound, framing } = this.options;
    // A program that has closed its sending side cannot be told from one that has gone.
    if (socket === undefined || !socket.writable || socket.readableEnded) return;
    if (this.settling !== undefined || outbound.underWay > 0 || outbound.held === 0) return;
    const messages = outbound.give();
    socket.write(framing.write(messages, outbound), (error) => {
      if (error || socket.destroyed || this.socket !== socket) return;
      outbound.deliver(messages.length);
      this.write();
    });
  }
}

/** Takes one program at a time, in the order of their calls, until the scope closes. */
export const listenTcp = (
  local: HostPort,
  options: SocketEndOptions,
): Effect.Effect<void, BridgeError, Scope.Scope> =>
  Effect.gen(function* () {
    const end = new TcpEnd(options);
    const callers = new Set<Socket>();
    const turnAway = (socket: Socket, why: string): void => {
      options.notify(
        `turned ${showHostPort(socket.remoteAddress, socket.remotePort)} away, as ${why}`,
        "warn",
      );
      options.onBreak();
      socket.destroy();
    };
    const serveNext = (): void => {
      const [socket] = callers;
      if (socket === undefined || end.isBusy) return;
      callers.delete(socket);
      end.adopt(socket);
    };
    const server = createServer({ pauseOnConnect: true }, (socket) => {
      socket.on("error", () => {});
      if (!options.allows(socket.remoteAddress ?? "")) return turnAway(socket, "its address is not allowed");
      if (callers.size >= MOST_CALLERS)
        return turnAway(socket, `${MOST_CALLERS} programs are waiting already`);
      if (end.isBusy)
        options.notify("a second program has called, and waits until the first has gone", "info");
      callers.add(socket.on("close", () => callers.delete(socket) || setTimeout(serveNext)));
      serveNext();
    });
    yield* Effect.addFinalizer(() => {
      server.close();
      for (const socket of callers) turnAway(socket, "the bridge is stopping");
      callers.clear();
      return end.part;
    });
    yield* Effect.async<void, BridgeError>((resume) => {
      const place = showHostPort(local.host, local.port);
      server.on("error", (error) =>
        resume(unavailable(`Cannot listen on ${place}: ${systemProblem(error)}`)),
      );
      server.listen(local.port, local.host, () => resume(Effect.void));
    });
    const { address, port } = server.address() as AddressInfo;
    options.notify(`listening on ${showHostPort(address, port)}`, "info");
    if (!end.isBusy) options.setStatus(NOBODY);
  });

/** Dials a program, and dials again whenever there is no connection, until the scope closes. */
export const dialTcp = (peer: HostPort, options: SocketEndOptions): Effect.Effect<void, never, Scope.Scope> =>
  Effect.gen(function* () {
    const end = new TcpEnd(options);
    let said: string | undefined;
    options.setStatus(NOBODY);
    const call = Effect.async<void>((resume) => {
      const socket = connect(peer.port, peer.host);
      const tell = (error: Error): void => {
        if (said !== systemProblem(error)) options.notify(`${systemProblem(error)}; dialling again`, "warn");
        said = systemProblem(error);
        options.setStatus({ ready: false, detail: `${NOBODY.detail}: ${said}` });
      };
      socket.on("error", tell).on("close", () => resume(Effect.void));
      socket.on("connect", () => {
        said = undefined;
        end.adopt(socket.off("error", tell));
      });
      return Effect.sync(() => end.isBusy || socket.destroy());
    });
    yield* Effect.addFinalizer(() => end.part);
    yield* Effect.forkScoped(Effect.forever(Effect.zipRight(call, Effect.sleep(REDIAL_DELAY))));
  });
