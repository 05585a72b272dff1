import type { IcpPacket } from "@ddcmp/codec";
import type { LinkHealth, Timers } from "@ddcmp/link";

/** Something that holds buffers, or keeps count, until its packets have reached the client. */
export interface Sender {
  delivered(): void;
}

interface Recipient {
  receive(packets: ReadonlyArray<IcpPacket>): void;
  health(link: number, health: LinkHealth): void;
}

/** The packets on their way to one client. They go as one batch a turn, and never from inside the client's own call. */
export class Delivery {
  /** Undelivered answers. They hold no buffer, so the channel has to bound them. */
  answers = 0;
  private paused: "all" | "data" | undefined;
  private packets: IcpPacket[] = [];
  private readonly senders = new Set<Sender>();
  /** By link. Only the latest is kept, so a client that does not read costs nothing. */
  private readonly healths = new Map<number, LinkHealth>();
  private isScheduled = false;
  private readonly timers: Timers;
  private readonly recipient: Recipient;

  constructor(timers: Timers, recipient: Recipient) {
    this.timers = timers;
    this.recipient = recipient;
  }

  get holdsData(): boolean {
    return this.paused === "data";
  }

  get holdsAll(): boolean {
    return this.paused === "all";
  }

  setPaused(paused: "all" | "data" | undefined): void {
    this.paused = paused;
    this.schedule();
  }

  /** Queues the answer to a request. */
  answer(packet: IcpPacket): void {
    this.answers++;
    this.packets.push(packet);
    this.schedule();
  }

  /** Queues a packet that `sender` bounds. */
  send(packet: IcpPacket, sender: Sender): void {
    this.senders.add(sender);
    this.packets.push(packet);
    this.schedule();
  }

  tell(link: number, health: LinkHealth): void {
    this.healths.set(link, health);
    this.schedule();
  }

  /** Delivers now, paused or not. Buffers are freed first, so that the client can use them from inside `receive`. */
  flush(): void {
    for (const [link, health] of [...this.healths]) {
      this.healths.delete(link);
      this.recipient.health(link, health);
    }
    const { packets } = this;
    if (packets.length === 0) return;
    const senders = [...this.senders];
    this.packets = [];
    this.answers = 0;
    this.senders.clear();
    for (const sender of senders) sender.delivered();
    this.recipient.receive(packets);
  }

  private schedule(): void {
    if (this.isScheduled || this.paused === "all" || this.packets.length + this.healths.size === 0) return;
    this.isScheduled = true;
    this.timers.defer(this.takeTurn);
  }

  private readonly takeTurn = (): void => {
    this.isScheduled = false;
    if (this.paused !== "all") this.flush();
  };
}
