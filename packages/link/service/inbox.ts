import * as Effect from "effect/Effect";
import { Fifo } from "../station/fifo.ts";
import { Signal } from "./signal.ts";

/** Items on their way from callbacks to fibers. An item leaves only when a fiber has it, so interruption loses none. */
export class Inbox<Item, End> {
  private readonly items = new Fifo<Item>();
  private readonly signal = new Signal();
  private ending: End | undefined;
  private readonly onTaken: () => void;

  constructor(onTaken: () => void = () => {}) {
    this.onTaken = onTaken;
  }

  get length(): number {
    return this.items.length;
  }

  /** Readers hear of it at the next `notify`. */
  push(item: Item): void {
    this.items.push(item);
  }

  dropOldest(): void {
    this.items.drop(1);
  }

  notify(): void {
    this.signal.notify();
  }

  /** What readers fail with once the items have run out; `undefined` makes them wait again. */
  setEnding(ending: End | undefined): void {
    this.ending = ending;
    this.notify();
  }

  readonly takeOne: Effect.Effect<Item, End> = this.taking(() => this.items.shift() as Item);

  readonly takeAll: Effect.Effect<Item[], End> = this.taking(() => this.items.takeAll());

  private taking<Taken>(take: () => Taken): Effect.Effect<Taken, End> {
    const attempt: Effect.Effect<Taken, End> = Effect.suspend(() => {
      if (this.items.length === 0) return this.ending === undefined ? retry : Effect.fail(this.ending);
      const taken = take();
      this.onTaken();
      return Effect.succeed(taken);
    });
    const ready = this.signal.until(() => this.items.length > 0 || this.ending !== undefined);
    const retry = Effect.flatMap(ready, () => attempt);
    return attempt;
  }
}
