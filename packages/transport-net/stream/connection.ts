import type { Socket } from "node:net";
import { Deframer } from "@ddcmp/codec";
import { describeSocketError, plainIp, showEndpoint } from "../endpoint.ts";
import type { Dialect, MakeDialect } from "./dialect.ts";

const KEEP_ALIVE_MS = 10_000;
const GREETING_KEPT = 80;
/** A peer that draws this many bytes of answers without reading them is cut off. */
const MAX_UNSENT_BYTES = 1024 * 1024;

/** What a connection reports. Nothing follows `closed`. */
export interface ConnectionOwner {
  received(connection: Connection, bytes: Uint8Array): void;
  changed(connection: Connection): void;
  overran(connection: Connection): void;
  closed(connection: Connection, cause: string): void;
}

/** One open TCP connection, in some dialect. */
export class Connection {
  readonly dialled: boolean;
  readonly peerName: string;
  /** The end that dialled. Both ends see the same text, so both can rank two connections alike. */
  readonly rank: string;
  readonly dialect: Dialect;
  private readonly socket: Socket;
  /** Looks for the first good frame, and is then dropped. */
  private deframer: Deframer | undefined = new Deframer();
  private greeting = "";

  constructor(socket: Socket, dialled: boolean, makeDialect: MakeDialect, owner: ConnectionOwner) {
    const name = (ip = "", port = 0): string => showEndpoint({ host: plainIp(ip), port });
    this.socket = socket;
    this.dialled = dialled;
    this.peerName = name(socket.remoteAddress, socket.remotePort);
    this.rank = dialled ? name(socket.localAddress, socket.localPort) : this.peerName;
    let failure: string | undefined;
    socket.on("error", (error) => {
      failure = describeSocketError(error);
    });
    socket.on("close", () => owner.closed(this, this.refusal ?? failure ?? "the peer hung up"));
    // A peer that has stopped sending has gone, even if it never reads what we still have for it.
    socket.on("end", () => socket.destroy());
    socket.on("data", (chunk: Uint8Array) => {
      const bytes = this.dialect.decode(new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length));
      if (bytes.length === 0) return;
      if (this.deframer !== undefined) this.examine(this.deframer, bytes);
      owner.received(this, bytes);
    });
    socket.setNoDelay(true);
    socket.setKeepAlive(true, KEEP_ALIVE_MS);
    this.dialect = makeDialect({
      send: (bytes) => this.send(bytes),
      changed: () => owner.changed(this),
      overrun: () => owner.overran(this),
    });
  }

  /** A good frame has arrived, so the far end is a DDCMP station. */
  get proven(): boolean {
    return this.deframer === undefined;
  }

  /** Calls `done` once the OS has the bytes. It may never call it if the connection closes. */
  write(bytes: Uint8Array, done?: () => void): void {
    this.send(this.dialect.encode(bytes), done);
  }

  /** Closes after what was written has gone. Input is still read, since unread input would reset the connection. */
  hangUp(): void {
    this.dialect.leave?.();
    this.socket.end();
  }

  destroy(): void {
    this.socket.destroy();
  }

  private send(bytes: Uint8Array, done?: () => void): void {
    if (this.socket.writableLength > MAX_UNSENT_BYTES)
      this.socket.destroy(new Error("the peer does not read"));
    else if (this.socket.writable) this.socket.write(bytes, done && ((error) => error || done()));
  }

  private examine(deframer: Deframer, bytes: Uint8Array): void {
    this.greeting += String.fromCharCode(...bytes.subarray(0, GREETING_KEPT - this.greeting.length));
    if (deframer.push(bytes).some(({ _tag }) => _tag !== "DAMAGED")) this.deframer = undefined;
  }

  /** SIMH and terminal servers turn a caller away with a line of text. */
  private get refusal(): string | undefined {
    const text = this.greeting.replace(/\s+/g, " ").trim();
    return !this.proven && /^[ -~]+$/.test(text)
      ? `the peer said ${JSON.stringify(text)} and hung up`
      : undefined;
  }
}
