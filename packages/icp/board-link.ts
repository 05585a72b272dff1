import {
  type IcpLinkOptions,
  IcpModifier,
  type IcpPacket,
  largestWrite,
  MAX_MESSAGE_SIZE,
  SPARE_BYTES,
} from "@ddcmp/codec";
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
import { WaitingWrites } from "./waiting-writes.ts";

/** Refusals wait for the outcomes of the writes before them. Past this many, a halt brings those outcomes. */
const MOST_WAITING_REFUSALS = 16_384;

/** One link of a board, on an open line. It outlives its sessions, and so do its options. */
export class BoardLink {
  readonly number: number;
  readonly driver: LinkDriver;
  readonly buffers: BufferShare;
  readonly exceptions: ExceptionLog;
  readonly waiting = new WaitingWrites();
  session: Attachment | undefined;
  /** The last Stop Link asked for DTR to stay high. */
  keepsDtr = false;
  private run: LinkRun | undefined;
  /** Why this run takes no more writes: a later one would follow a hole that its writer cannot know of yet. */
  private gap: string | undefined;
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
    driver.onHealth((health) => this.session?.owner.delivery.tell(number, health));
    this.setup = new LinkSetup(driver.line, settings.acceptSync);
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

  /** How long a link that is well may take to acknowledge something, in milliseconds. */
  get patience(): number {
    const frameMs = (10_000 * this.settings.bufferSize) / (this.driver.line.status().rate ?? Infinity);
    return 3 * this.replyTimerMs + 2 * frameMs;
  }

  private get replyTimerMs(): number {
    const askedMs = Duration.toMillis(this.options.replyTimer);
    const isDefault = askedMs === Duration.toMillis(this.setup.defaults.replyTimer);
    return (isDefault ? this.settings.replyTimerMs : undefined) ?? askedMs;
  }

  /** Takes a data write, whose outcome the session will report. */
  write(session: Attachment, request: IcpPacket): void {
    const refusal = this.objection(request);
    if (refusal === undefined) {
      const message = new Uint8Array(request.data.subarray(SPARE_BYTES));
      session.writeAccepted();
      if (this.waiting.length === 0 && this.buffers.writeRoom > 0) this.transmit(message);
      else this.waiting.push(message);
      return;
    }
    session.owner.onRefusal?.(request, ...refusal);
    session.writeRefused(refusal[0]);
    if (session.waitingRefusals <= MOST_WAITING_REFUSALS || !this.isActive) return;
    this.driver.halt(`its client went on writing after ${MOST_WAITING_REFUSALS} refusals`);
    session.notify(IcpModifier.stopped);
  }

  /** A client can confirm no more than there is. */
  confirm(count: number): void {
    if (Number.isInteger(count) && count > 0) this.driver.confirm(Math.min(count, this.driver.unconfirmed));
  }

  /** The session has ended, and its link has halted. What it never confirmed must not count against the next. */
  release(): void {
    this.session = undefined;
    if (!this.isActive) this.confirm(this.driver.unconfirmed);
  }

  configure(options: IcpLinkOptions): Effect.Effect<void, LineError> {
    return this.exclusively(this.setup.apply(options));
  }

  start(session: Attachment): Effect.Effect<void> {
    const { driver } = this;
    const begin = Effect.sync(() => {
      const board = Math.min(this.settings.bufferSize, MAX_MESSAGE_SIZE);
      const client = session.owner.maxDataLength - SPARE_BYTES;
      const settings = {
        window: this.settings.window,
        nudgeMs: this.settings.nudgeMs,
        keepaliveMs: this.settings.keepaliveMs,
        replyTimerMs: this.replyTimerMs,
        maxMessageSize: Math.min(board, client),
        acknowledge: session.owner.acknowledge,
      };
      this.run = new LinkRun(driver, session, this.exceptions, { board, client });
      this.gap = undefined;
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
    while (this.waiting.length > 0 && this.buffers.writeRoom > 0 && this.isActive)
      this.transmit(this.waiting.shift());
    this.driver.roomFreed();
    if (this.onUnused === undefined || !this.buffers.isUnused) return;
    const { onUnused } = this;
    this.onUnused = undefined;
    onUnused();
  }

  /** The status and the cause, if a write cannot be taken. */
  private objection({ data, usProtLinkID }: IcpPacket): [number, string] | undefined {
    const { codes, bufferSize } = this.settings;
    const { name, traits } = this.driver.line;
    const length = data.length - SPARE_BYTES;
    const badParms = codes.DLI_ICP_ERR_BAD_PARMS;
    if (usProtLinkID !== this.number) return [badParms, `its session holds link ${this.number}`];
    if (length < 1 || length > largestWrite(bufferSize)) {
      const range = `${SPARE_BYTES + 1} to ${SPARE_BYTES + largestWrite(bufferSize)}`;
      return [
        badParms,
        `a write has ${range} bytes when bufferSize is ${bufferSize}, counting ${SPARE_BYTES} spare ones`,
      ];
    }
    if (!this.isActive) return [codes.DLI_ICP_ERR_BAD_CMD, "the link is not started"];
    if (length > (traits.maxMessageSize ?? Infinity)) {
      const cause = `${name} carries messages of up to ${traits.maxMessageSize} bytes`;
      this.gap ??= cause;
      return [badParms, cause];
    }
    if (this.waiting.overflows) this.gap ??= `${this.waiting.length} writes were waiting for the peer`;
    if (this.gap === undefined) return undefined;
    return [
      codes.DLI_ICP_ERR_INBUF_OVERFLOW,
      `${this.gap}, so the link takes no more until it is stopped and started`,
    ];
  }

  private transmit(message: Uint8Array): void {
    this.buffers.take("unacknowledged");
    this.driver.send(message);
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
      if (event._tag !== "Halted") continue;
      this.run = undefined;
      this.waiting.clear();
    }
  }
}
