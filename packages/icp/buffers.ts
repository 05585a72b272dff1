/** A board's free buffers. Memory is taken only for those in use. */
export interface Pool {
  free: number;
}

/** The queues that a buffer can be in. A write is `unacknowledged`, then in `finalAck` until the client has its outcome. */
type Queue = "unacknowledged" | "finalAck" | "heldBack" | "toClient";

/** One link's share of its board's pool, so that no link can starve another. */
export class BufferShare {
  readonly queues: Record<Queue, number> = { unacknowledged: 0, finalAck: 0, heldBack: 0, toClient: 0 };
  readonly forWrites: number;
  private readonly forReceiving: number;
  private readonly pool: Pool;

  constructor(pool: Pool, forWrites: number, forReceiving: number) {
    this.pool = pool;
    this.forWrites = forWrites;
    this.forReceiving = forReceiving;
  }

  get writeRoom(): number {
    return this.forWrites - this.queues.unacknowledged - this.queues.finalAck;
  }

  get receiveRoom(): number {
    return this.forReceiving - this.queues.heldBack - this.queues.toClient;
  }

  get isUnused(): boolean {
    return this.writeRoom === this.forWrites && this.receiveRoom === this.forReceiving;
  }

  take(queue: Queue): void {
    this.pool.free--;
    this.queues[queue]++;
  }

  move(count: number, from: Queue, to: Queue): void {
    this.queues[from] -= count;
    this.queues[to] += count;
  }

  /** Gives back the buffers of everything that was on its way to the client. */
  freeDelivered(): void {
    this.pool.free += this.queues.finalAck + this.queues.toClient;
    this.queues.finalAck = 0;
    this.queues.toClient = 0;
  }
}
