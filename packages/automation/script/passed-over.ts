const ITEMS_QUOTED = 4;

/** The last few of what a wait passed over. */
export class PassedOver {
  private count = 0;
  private readonly last: string[] = [];

  add(description: string): void {
    this.count++;
    if (this.last.push(description) > ITEMS_QUOTED) this.last.shift();
  }

  toString(): string {
    if (this.count === 0) return "nothing";
    const earlier = this.count - this.last.length;
    return `only ${earlier > 0 ? `${earlier} others, then ` : ""}${this.last.join(", ")}`;
  }
}
