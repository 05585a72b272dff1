import * as Effect from "effect/Effect";
import type { BytePipe, BytePipeUser } from "./byte-pipe.ts";
import { currentDefer, type Defer } from "./defer.ts";

/** How a pair of pipes in memory behaves. @internal */
export interface MemoryPipeOptions {
  /** The bytes that each direction holds before `write` returns false. The default is 65,536. */
  readonly capacity?: number;
  /** Gives the most bytes for each delivery, so that a simulation can cut the stream anywhere. */
  readonly chunkSize?: () => number;
}

class MemoryPipe implements BytePipe {
  readonly peer: string;
  other: MemoryPipe = this;
  private readonly options: MemoryPipeOptions;
  private readonly defer: Defer;
  private user: BytePipeUser | undefined;
  private incoming: Uint8Array[] = [];
  private held = 0;
  private paused = false;
  private scheduled = false;
  private owesDrain = false;
  private ending: "orderly" | "reset" | undefined;

  constructor(peer: string, options: MemoryPipeOptions, defer: Defer) {
    this.peer = peer;
    this.options = options;
    this.defer = defer;
  }

  attach(user: BytePipeUser): void {
    this.user = user;
    this.schedule();
  }

  write(bytes: Uint8Array): boolean {
    const { other } = this;
    if (other.ending !== undefined) return true;
    other.incoming.push(bytes);
    other.held += bytes.length;
    other.schedule();
    other.owesDrain ||= other.held >= (this.options.capacity ?? 0x10000);
    return !other.owesDrain;
  }

  setPaused(paused: boolean): void {
    this.paused = paused;
    if (!paused) this.schedule();
  }

  end(): void {
    this.other.ending ??= "orderly";
    this.other.schedule();
  }

  destroy(): void {
    for (const end of [this, this.other]) {
      end.ending = "reset";
      end.incoming = [];
      end.schedule();
    }
  }

  private schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    this.defer(() => {
      this.scheduled = false;
      this.deliver();
    });
  }

  private deliver(): void {
    while (this.user !== undefined && !this.paused && this.incoming.length > 0) {
      const first = this.incoming[0] as Uint8Array;
      const chunk = first.subarray(0, Math.max(1, this.options.chunkSize?.() ?? first.length));
      if (chunk.length === first.length) this.incoming.shift();
      else this.incoming[0] = first.subarray(chunk.length);
      this.held -= chunk.length;
      this.user.receive(chunk);
    }
    const { user, ending } = this;
    if (user === undefined || this.incoming.length > 0) return;
    if (ending !== undefined) {
      this.user = undefined;
      this.end();
      user.closed(ending === "reset" ? "connection reset" : undefined);
    } else if (this.owesDrain) {
      this.owesDrain = false;
      this.other.user?.drain();
    }
  }
}

/**
 * Two ends of a connection with no socket. They run on Effect's scheduler, so they work in virtual time.
 * @internal
 */
export const makeMemoryPipes = (
  options: MemoryPipeOptions = {},
): Effect.Effect<{ readonly client: BytePipe; readonly server: BytePipe }> =>
  Effect.map(currentDefer, (defer) => {
    const client = new MemoryPipe("memory:server", options, defer);
    const server = new MemoryPipe("memory:client", options, defer);
    client.other = server;
    server.other = client;
    return { client, server };
  });
