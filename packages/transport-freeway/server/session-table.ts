/** Freeway Session IDs run from 1 to this. */
export const MOST_SESSIONS = 1024;

/** Which Freeway Session IDs are in use on a server, and on which boards. */
export class SessionTable {
  private readonly boards = new Map<number, number>();
  private readonly limit: number;
  private last = 0;

  constructor(limit: number) {
    this.limit = limit;
  }

  get size(): number {
    return this.boards.size;
  }

  /** A free ID, if there is room. IDs go round, so that a late request does not reach the next session. */
  take(board: number): number | undefined {
    if (this.boards.size >= this.limit) return undefined;
    do this.last = (this.last % MOST_SESSIONS) + 1;
    while (this.boards.has(this.last));
    this.boards.set(this.last, board);
    return this.last;
  }

  free(id: number): void {
    this.boards.delete(id);
  }

  countOn(board: number): number {
    return [...this.boards.values()].filter((used) => used === board).length;
  }
}
