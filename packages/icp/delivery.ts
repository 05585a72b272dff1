import type { IcpPacket } from "@ddcmp/codec";
import type { Timers } from "@ddcmp/link";

/** Something that holds buffers, or keeps count, until its packets have reached the client. */
export interface Sender {
  delivered(): void;
}

/** The packets on their way to one client. They go as one batch a turn, and never from inside the client's own call. */
export class Delivery {
  /** Undelivered answers. They hold no buffer, so the channel has to bound them. */
  answers = 0;
  private paused: "all" | "data" | undefined;
  private packets: IcpPacket[] = [];
  private readonly senders = new Set<Sender>();
  private isScheduled = false;
  private readonly timers: Timers;
  private readonly receive: (packets: ReadonlyArray<IcpPacket>) => void;

  constructor(timers: Timers, receive: (packets: ReadonlyArray<IcpPacket>) => void) {
    this.timers = timers;
    this.receive = receive;
  }

  get holdsData(): boolean {
    return this.paused === "data";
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

  /** Delivers now, paused or not. Buffers are freed first, so that the client can use them from inside `receive`. */
  flush(): void {
    const { packets } = this;
    if (packets.length === 0) return;
    const senders = [...this.senders];
    this.packets = [];
    this.answers = 0;
    this.senders.clear();
    for (const sender of senders) sender.delivered();
    this.receive(packets);
  }

  private schedule(): void {
    if (this.isScheduled || this.paused === "all" || this.packets.length === 0) return;
    this.isScheduled = true;
    this.timers.defer(this.takeTurn);
  }

  private readonly takeTurn = (): void => {
    this.isScheduled = false;
    if (this.paused !== "all") this.flush();
  };
}
