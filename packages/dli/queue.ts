/** First in, first out, in constant time however long it is. */
export class Queue<Item> {
  private front: Item[] = [];
  private back: Item[] = [];

  get length(): number {
    return this.front.length + this.back.length;
  }

  push(item: Item): void {
    this.back.push(item);
  }

  peek(): Item | undefined {
    return this.front.length > 0 ? this.front[this.front.length - 1] : this.back[0];
  }

  shift(): Item | undefined {
    if (this.front.length === 0) [this.front, this.back] = [this.back.reverse(), this.front];
    return this.front.pop();
  }

  toArray(): Item[] {
    return this.front.toReversed().concat(this.back);
  }

  takeAll(): Item[] {
    const all = this.toArray();
    this.front = [];
    this.back = [];
    return all;
  }
}
