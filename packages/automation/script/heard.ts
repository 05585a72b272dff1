import type { CircuitException, DamagedFrame, ReceivedFrame } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import type { FrameLog } from "../frame-log.ts";
import { Watchers } from "../watchers.ts";
import type { Endpoint, Halt } from "./endpoint.ts";

/** With this many unread, the link's own buffers fill next, and then the peer is held back. */
const MOST_UNREAD = 1024;
const MOST_KEPT = 256;

const keep = <Item>(items: Item[], item: Item): void => {
  if (items.push(item) > MOST_KEPT) items.shift();
};

export const describeException = ({ name, code }: CircuitException): string => `exception ${code} (${name})`;

/** What has come on a link, and has not been taken by the script. */
export class Heard {
  readonly watchers = new Watchers();
  readonly messages: Array<{ readonly data: Uint8Array; readonly index: number }> = [];
  readonly exceptions: CircuitException[] = [];
  readonly frames: Array<ReceivedFrame | DamagedFrame> = [];
  /** The index of the next message. */
  count = 0;
  /** Set once the link has halted and its last message is here. */
  halt: Halt | undefined;
  readonly log: FrameLog;
  private starts = 0;
  private readonly reader = new Watchers();

  constructor(log: FrameLog) {
    this.log = log;
  }

  frame(frame: ReceivedFrame | DamagedFrame): void {
    keep(this.frames, frame);
    this.watchers.changed();
  }

  /** Call it before messages are taken. The reader looks once the taker has finished. */
  madeRoom(): void {
    if (this.messages.length >= MOST_UNREAD) queueMicrotask(() => this.reader.changed());
  }

  /** Makes a start of the link end the halt. */
  starting<E>(start: Effect.Effect<void, E>): Effect.Effect<void, E> {
    const forgetHalt = Effect.sync(() => {
      this.halt = undefined;
      this.starts++;
      this.reader.changed();
    });
    return Effect.ensuring(Effect.zipRight(forgetHalt, start), forgetHalt);
  }

  /** Reads from the link until the scope closes. */
  listen(endpoint: Endpoint): Effect.Effect<void, never, Scope.Scope> {
    const { watchers } = this;
    const readBatch = Effect.gen(this, function* () {
      yield* this.reader.until(() => this.messages.length < MOST_UNREAD && this.halt === undefined);
      const { starts } = this;
      const batch = yield* Effect.either(endpoint.receiveAll);
      if (batch._tag === "Right")
        for (const data of batch.right) this.messages.push({ data, index: this.count++ });
      else if (starts === this.starts) this.halt = batch.left;
      watchers.changed();
    });
    const readExceptions = Stream.runForEach(endpoint.exceptions, (exception) =>
      Effect.sync(() => {
        this.log.note("raised", () => describeException(exception));
        keep(this.exceptions, exception);
        watchers.changed();
      }),
    );
    return Effect.forEach([Effect.forever(readBatch), readExceptions], Effect.forkScoped, { discard: true });
  }
}
