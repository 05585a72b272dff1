import { type Architecture, C, EPOLL_EVENT, viewOf } from "./abi.ts";
import type { Ffi, Waiter } from "./ffi.ts";
import type { DescriptorReadiness, DescriptorWatch } from "./libc.ts";

const EVENTS_PER_TURN = 256;
const ONE = Uint8Array.of(1, 0, 0, 0, 0, 0, 0, 0);
/** Marks the events of the eventfd that ends a wait. */
const NO_WATCH = 0;

/**
 * Watches any number of descriptors with one epoll set and one waiting thread. That thread only waits: every other
 * call is made on the event loop. Once its last watch is cancelled, it frees all that it holds and is finished.
 */
export class Poller {
  private readonly calls: Ffi["functions"];
  private readonly layout: (typeof EPOLL_EVENT)[Architecture];
  private readonly epoll: number;
  private readonly alarm: number;
  /** By a number of our own, since a descriptor's may be reused within one batch of events. */
  private readonly reports = new Map<number, (ready: DescriptorReadiness) => void>();
  private readonly ended: Promise<void>;
  private lastId = NO_WATCH;
  finished = false;

  /** `ffi`'s functions must return minus `errno` when they fail, as this does. */
  static make(ffi: Ffi, architecture: Architecture): Poller | number {
    const epoll = ffi.functions.epollCreate(C.EPOLL_CLOEXEC);
    if (epoll < 0) return epoll;
    const alarm = ffi.functions.eventfd(0, C.EFD_CLOEXEC);
    if (alarm >= 0) return new Poller(ffi, architecture, epoll, alarm);
    ffi.functions.close(epoll);
    return alarm;
  }

  private constructor(ffi: Ffi, architecture: Architecture, epoll: number, alarm: number) {
    this.calls = ffi.functions;
    this.layout = EPOLL_EVENT[architecture];
    this.epoll = epoll;
    this.alarm = alarm;
    this.control(C.EPOLL_CTL_ADD, alarm, C.EPOLLIN, NO_WATCH);
    this.ended = this.run(ffi.waiter(epoll));
  }

  watch(fd: number, report: (ready: DescriptorReadiness) => void): DescriptorWatch | number {
    const id = ++this.lastId;
    const result = this.control(C.EPOLL_CTL_ADD, fd, C.EPOLLIN, id);
    if (result < 0) {
      void this.finishIfUnused();
      return result;
    }
    this.reports.set(id, report);
    return {
      wantWritable: (wanted) => this.control(C.EPOLL_CTL_MOD, fd, C.EPOLLIN | (wanted ? C.EPOLLOUT : 0), id),
      cancel: () => {
        if (!this.reports.delete(id)) return undefined;
        this.control(C.EPOLL_CTL_DEL, fd, 0, id);
        return this.finishIfUnused();
      },
    };
  }

  private finishIfUnused(): Promise<void> | undefined {
    if (this.reports.size > 0) return undefined;
    this.finished = true;
    this.calls.write(this.alarm, ONE, ONE.length);
    return this.ended;
  }

  private control(operation: number, fd: number, events: number, id: number): number {
    const event = new Uint8Array(this.layout.size);
    viewOf(event).setUint32(this.layout.events, events, true);
    viewOf(event).setUint32(this.layout.data, id, true);
    return this.calls.epollControl(this.epoll, operation, fd, event);
  }

  private async run(waiter: Waiter): Promise<void> {
    const { layout } = this;
    const batch = new Uint8Array(EVENTS_PER_TURN * layout.size);
    const view = viewOf(batch);
    while (!this.finished) {
      await waiter.wait();
      const count = this.calls.epollWait(this.epoll, batch, EVENTS_PER_TURN, 0);
      for (let at = 0; at < count * layout.size; at += layout.size) {
        const events = view.getUint32(at + layout.events, true);
        this.reports.get(view.getUint32(at + layout.data, true))?.({
          readable: (events & C.EPOLLIN) !== 0,
          writable: (events & C.EPOLLOUT) !== 0,
          failed: (events & (C.EPOLLERR | C.EPOLLHUP)) !== 0,
        });
      }
    }
    await waiter.close();
    this.calls.close(this.alarm);
    this.calls.close(this.epoll);
  }
}
