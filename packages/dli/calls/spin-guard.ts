import process from "node:process";

/**
 * This many calls in a row that bring nothing, with an `await` between them and no turn for I/O, are a loop that waits.
 * A program that awaits other work and not the call would misread a promise, so the first time takes far more.
 */
const AWAITED_SPINS = { first: 100_000, later: 1000 };
/** This many with no `await` between them can never end. */
const BARE_SPINS = 1_000_000;

/**
 * In C, a loop around `dlPoll` is interrupted by I/O. Here, awaiting a plain number gives sockets and timers no turn,
 * so such a loop would never end. This tells when a program is in one.
 */
export class SpinGuard {
  private awaited = 0;
  private mostAwaited = AWAITED_SPINS.first;
  private bare = 0;
  private hasAwaited = true;
  private isWatching = false;
  private readonly notify: (notice: string) => void;

  constructor(notify: (notice: string) => void) {
    this.notify = notify;
  }

  progressed(): void {
    this.awaited = 0;
    this.bare = 0;
  }

  /** Counts a call that brought nothing. True if it should give I/O a turn before it ends. */
  isSpinning(): boolean {
    if (!this.hasAwaited) {
      if (++this.bare === BARE_SPINS)
        this.notify(
          "A loop calls the DLI with no await, so nothing can arrive; write `await dli.dlPoll(...)`",
        );
      return false;
    }
    this.hasAwaited = false;
    this.bare = 0;
    queueMicrotask(() => {
      this.hasAwaited = true;
      if (this.isWatching) return;
      this.isWatching = true;
      // From here, this runs only once nothing more is awaiting. Calls from many handlers or timers are thus no loop.
      process.nextTick(() => {
        this.isWatching = false;
        this.progressed();
      });
    });
    if (++this.awaited <= this.mostAwaited) return false;
    this.mostAwaited = AWAITED_SPINS.later;
    return true;
  }
}
