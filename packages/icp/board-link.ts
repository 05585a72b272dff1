import { type IcpLinkOptions, IcpModifier, largestWrite, MAX_MESSAGE_SIZE, SPARE_BYTES } from "@ddcmp/codec";
import { type DriverEvent, type Line, type LineError, LinkDriver } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { Attachment } from "./attachment.ts";
import { BufferShare, type Pool } from "./buffers.ts";
import { ExceptionLog } from "./exception-log.ts";
import { LinkRun } from "./link-run.ts";
import { LinkSetup } from "./link-setup.ts";
import type { CheckedSettings } from "./settings.ts";

/** One link of a board, on an open line. It outlives its sessions, and so do its options. */
export class BoardLink {
  readonly number: number;
  readonly driver: LinkDriver;
  readonly buffers: BufferShare;
  readonly exceptions: ExceptionLog;
  session: Attachment | undefined;
  /** The last Stop Link asked for DTR to stay high. */
  keepsDtr = false;
  private run: LinkRun | undefined;
  private readonly setup: LinkSetup;
  private readonly settings: CheckedSettings;
  /** Commands wait for the line, and a reset or a closing channel must not cut into one. */
  private readonly exclusively = Effect.unsafeMakeSemaphore(1).withPermits(1);
  private onUnused: (() => void) | undefined;

  static make(
    number: number,
    pool: Pool,
    settings: CheckedSettings,
  ): Effect.Effect<BoardLink, LineError, Line | Scope.Scope> {
    return Effect.gen(function* () {
      let link: BoardLink | undefined;
      const buffers = new BufferShare(pool, settings.sendBuffers, settings.receiveBuffers);
      const driver = yield* LinkDriver.make({
        handle: (events) => link?.handle(events),
        room: () => buffers.receiveRoom,
      });
      link = new BoardLink(number, driver, buffers, new ExceptionLog(yield* Effect.clock), settings);
      return link;
    });
  }

  private constructor(
    number: number,
    driver: LinkDriver,
    buffers: BufferShare,
    exceptions: ExceptionLog,
    settings: CheckedSettings,
  ) {
    this.number = number;
    this.driver = driver;
    this.buffers = buffers;
    this.exceptions = exceptions;
    this.settings = settings;
    this.setup = new LinkSetup(driver.line);
  }

  get options(): IcpLinkOptions {
    return this.setup.options;
  }

  get isActive(): boolean {
    return this.driver.state !== "halted";
  }

  get isUp(): boolean {
    return this.run?.isUp ?? false;
  }

  /** Takes a data write, whose outcome the session will report. */
  write(session: Attachment, data: Uint8Array): void {
    const { codes, bufferSize } = this.settings;
    const length = data.length - SPARE_BYTES;
    const longest = Math.min(largestWrite(bufferSize), this.driver.line.traits.maxMessageSize ?? Infinity);
    if (length < 1 || length > longest) session.writeRefused(codes.DLI_ICP_ERR_BAD_PARMS);
    else if (!this.isActive) session.writeRefused(codes.DLI_ICP_ERR_BAD_CMD);
    else if (this.buffers.writeRoom === 0) session.writeRefused(codes.DLI_ICP_ERR_INBUF_OVERFLOW);
    else {
      session.writeAccepted();
      this.driver.send(new Uint8Array(data.subarray(SPARE_BYTES)));
    }
  }

  configure(options: IcpLinkOptions): Effect.Effect<void, LineError> {
    return this.exclusively(this.setup.apply(options));
  }

  start(session: Attachment): Effect.Effect<void> {
    const { driver } = this;
    const begin = Effect.sync(() => {
      const boardLimit = Math.min(this.settings.bufferSize, MAX_MESSAGE_SIZE);
      const clientLimit = session.owner.maxDataLength - SPARE_BYTES;
      const askedMs = Duration.toMillis(this.options.replyTimer);
      const isDefault = askedMs === Duration.toMillis(this.setup.defaults.replyTimer);
      const settings = {
        window: this.settings.window,
        nudgeMs: this.settings.nudgeMs,
        replyTimerMs: (isDefault ? this.settings.replyTimerMs : undefined) ?? askedMs,
        maxMessageSize: Math.min(boardLimit, clientLimit),
      };
      this.run = new LinkRun(driver, session, this.exceptions, clientLimit < boardLimit);
      this.keepsDtr = false;
      driver.clearCounters();
      if (this.options.maintenance === "on") driver.startMaintenance(settings);
      else driver.start(settings);
    });
    // Starting would drop the ACK or NAK that the last run still owes.
    return this.exclusively(Effect.all([driver.flush, begin, driver.line.setDtr(true)], { discard: true }));
  }

  stop(keepDtr: boolean): Effect.Effect<void> {
    return this.exclusively(this.shutDown(keepDtr));
  }

  readonly reset: Effect.Effect<void> = this.exclusively(
    Effect.gen(this, function* () {
      const { session, isActive } = this;
      yield* this.shutDown(false);
      yield* Effect.catchAll(this.setup.apply(this.setup.defaults), ({ message }) =>
        Effect.logWarning(`A reset left a link's options as they were: ${message}`),
      );
      if (isActive) session?.notify(IcpModifier.stopped);
    }),
  );

  /** Waits until the client has taken everything that holds one of this link's buffers. */
  readonly untilUnused: Effect.Effect<void> = Effect.async((resume) => {
    if (this.buffers.isUnused) resume(Effect.void);
    else this.onUnused = () => resume(Effect.void);
  });

  buffersFreed(): void {
    this.driver.roomFreed();
    if (this.onUnused === undefined || !this.buffers.isUnused) return;
    const { onUnused } = this;
    this.onUnused = undefined;
    onUnused();
  }

  /** The last ACK leaves before DTR drops, so that the peer learns what arrived. */
  private shutDown(keepDtr: boolean): Effect.Effect<void> {
    return Effect.gen(this, function* () {
      this.keepsDtr = keepDtr;
      this.driver.halt();
      yield* this.driver.flush;
      if (!keepDtr) yield* this.driver.line.setDtr(false);
    });
  }

  private handle(events: ReadonlyArray<DriverEvent>): void {
    for (const event of events) {
      this.run?.handle(event);
      if (event._tag === "Halted") this.run = undefined;
    }
  }
}
