/**
 * A queue that takes from the front in constant time, which an array does not once it is long.
 *
 * @internal
 */
export class Fifo<Item> {
  private items: Array<Item | undefined> = [];
  private head = 0;

  get length(): number {
    return this.items.length - this.head;
  }

  at(index: number): Item | undefined {
    return this.items[this.head + index];
  }

  push(item: Item): void {
    this.items.push(item);
  }

  drop(count: number): void {
    this.items.fill(undefined, this.head, this.head + count);
    this.head += count;
    if (this.head * 2 < this.items.length) return;
    this.items = this.items.slice(this.head);
    this.head = 0;
  }

  shift(): Item | undefined {
    const item = this.at(0);
    if (this.length > 0) this.drop(1);
    return item;
  }

  toArray(): Item[] {
    return this.items.slice(this.head) as Item[];
  }

  takeAll(): Item[] {
    const all = this.toArray();
    this.items = [];
    this.head = 0;
    return all;
  }
}
