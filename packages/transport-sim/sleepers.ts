/** A fiber that waits for a virtual time. */
export interface Sleeper {
  readonly due: bigint;
  readonly wake: () => void;
  readonly order: number;
  place: number;
}

const wakesBefore = (a: Sleeper, b: Sleeper): boolean =>
  a.due < b.due || (a.due === b.due && a.order < b.order);

/** A binary heap by time, then by arrival. It can remove any entry, so cancelled sleeps leave nothing behind. */
export class Sleepers {
  private readonly heap: Sleeper[] = [];
  private added = 0;

  add(due: bigint, wake: () => void): Sleeper {
    const sleeper = { due, wake, order: this.added++, place: this.heap.length };
    this.heap.push(sleeper);
    this.settle(sleeper);
    return sleeper;
  }

  takeFirst(): Sleeper | undefined {
    const first = this.heap[0];
    if (first !== undefined) this.remove(first);
    return first;
  }

  remove(sleeper: Sleeper): void {
    if (this.heap[sleeper.place] !== sleeper) return;
    const last = this.heap.pop() as Sleeper;
    if (last === sleeper) return;
    last.place = sleeper.place;
    this.heap[last.place] = last;
    this.settle(last);
  }

  private settle(sleeper: Sleeper): void {
    const { heap } = this;
    for (;;) {
      const parent = sleeper.place > 0 ? heap[(sleeper.place - 1) >> 1] : undefined;
      const left = heap[2 * sleeper.place + 1];
      const right = heap[2 * sleeper.place + 2];
      const child = left && right && wakesBefore(right, left) ? right : left;
      if (parent && wakesBefore(sleeper, parent)) this.swap(sleeper, parent);
      else if (child && wakesBefore(child, sleeper)) this.swap(sleeper, child);
      else return;
    }
  }

  private swap(a: Sleeper, b: Sleeper): void {
    [a.place, b.place] = [b.place, a.place];
    this.heap[a.place] = a;
    this.heap[b.place] = b;
  }
}
