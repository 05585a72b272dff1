import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { CliError } from "../../shared/cli-error.ts";
import type { SocketEndOptions } from "./flow.ts";
import { LengthReader, withLengths } from "./length-prefix.ts";
import { type HostPort, showHostPort, socketProblem } from "./socket-address.ts";

const REDIAL_DELAY = "1 second";
const MOST_CALLERS = 8;
const KEEP_ALIVE_MS = 30_000;
/** How long a program has to close its side, once we have closed ours. */
const PARTING_LIMIT = "1 second";

/** The one program that is connected. A slow one holds the link back, and a slow link holds it back. */
class TcpEnd {
  private socket: Socket | undefined;
  /** How many messages the write under way holds. */
  private writing = 0;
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
    const { inbound, outbound, longest, notify, onBreak } = this.options;
    const reader = new LengthReader(longest);
    const peer = showHostPort(socket.remoteAddress, socket.remotePort);
    let problem: string | undefined;
    this.socket = socket;
    notify(`${peer} connected`);
    socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
    socket.on("data", (chunk: Uint8Array) => {
      for (const message of reader.push(chunk)) inbound.take(message);
      inbound.onMessages();
      if (reader.badLength !== undefined) {
        problem ??= `it sent a length of ${reader.badLength}, and a message has 1 to ${longest} bytes`;
        socket.destroy();
      } else if (inbound.room === 0) socket.pause();
    });
    socket.on("error", (error) => {
      problem ??= socketProblem(error);
    });
    socket.on("close", () => {
      this.socket = undefined;
      outbound.lose("inDoubt", this.writing, "the connection closed while they were being written");
      this.writing = 0;
      if (reader.badLength !== undefined) inbound.turnAway("its length was out of range");
      else if (reader.isMidMessage) inbound.turnAway("the connection closed in the middle of it");
      if (problem === undefined && socket.readableEnded) return notify(`${peer} disconnected`);
      onBreak();
      notify(
        `the connection with ${peer} broke: ${problem ?? "the bridge closed it"}. What TCP still held is lost`,
      );
    });
    if (inbound.room === 0) socket.pause();
    else socket.resume();
    this.write();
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
      Effect.sleep(PARTING_LIMIT),
      Effect.sync(() => socket.destroy()),
    );
    return Effect.race(Effect.interruptible(closed), Effect.interruptible(Effect.zipRight(cut, closed)));
  });

  private write(): void {
    const { socket } = this;
    const { outbound } = this.options;
    // A program that has closed its sending side cannot be told from one that has gone.
    if (socket === undefined || !socket.writable || socket.readableEnded) return;
    if (this.writing > 0 || outbound.waiting.length === 0) return;
    const messages = outbound.waiting.splice(0);
    this.writing = messages.length;
    socket.write(withLengths(messages), (error) => {
      if (error || socket.destroyed || this.socket !== socket) return;
      this.writing = 0;
      outbound.deliver(messages.length);
      this.write();
    });
  }
}

/** Takes one program at a time, in the order of their calls, until the scope closes. */
export const listenTcp = (
  local: HostPort,
  options: SocketEndOptions,
): Effect.Effect<void, CliError, Scope.Scope> =>
  Effect.gen(function* () {
    const end = new TcpEnd(options);
    const callers = new Set<Socket>();
    const turnAway = (socket: Socket, why: string): void => {
      options.notify(`turned ${showHostPort(socket.remoteAddress, socket.remotePort)} away, as ${why}`);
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
      if (callers.size >= MOST_CALLERS)
        return turnAway(socket, `${MOST_CALLERS} programs are waiting already`);
      if (end.isBusy) options.notify("a second program has called, and waits until the first has gone");
      callers.add(socket.on("close", () => callers.delete(socket) || setTimeout(serveNext)));
      serveNext();
    });
    yield* Effect.addFinalizer(() => {
      server.close();
      for (const socket of callers) turnAway(socket, "the bridge is stopping");
      callers.clear();
      return end.part;
    });
    yield* Effect.async<void, CliError>((resume) => {
      const place = showHostPort(local.host, local.port);
      server.on("error", (error) =>
        resume(new CliError({ message: `Cannot listen on ${place}: ${socketProblem(error)}` })),
      );
      server.listen(local.port, local.host, () => resume(Effect.void));
    });
    const { address, port } = server.address() as AddressInfo;
    options.notify(`listening on ${showHostPort(address, port)}`);
  });

/** Dials a program, and dials again whenever there is no connection, until the scope closes. */
export const dialTcp = (peer: HostPort, options: SocketEndOptions): Effect.Effect<void, never, Scope.Scope> =>
  Effect.gen(function* () {
    const end = new TcpEnd(options);
    let said: string | undefined;
    const call = Effect.async<void>((resume) => {
      const socket = connect(peer.port, peer.host);
      const tell = (error: Error): void => {
        if (said !== socketProblem(error)) options.notify(`${socketProblem(error)}; dialling again`);
        said = socketProblem(error);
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
