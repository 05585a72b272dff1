import { describeMop, type MopMessage } from "@ddcmp/codec";
import { count } from "@ddcmp/codec/plain";
import { octal } from "../addresses.ts";
import { MopError } from "../errors.ts";
import { type MopImage, type MopProgram, STAGES, sizeOf, TITLES } from "../images/image.ts";
import { type LoadMessage, type ProgramRequest, planLoad } from "./load-plan.ts";
import { type Limits, Machine } from "./machine.ts";

/** How a load ended. */
export interface MopLoadResult {
  /** The last program that was sent. */
  readonly program: MopProgram;
  readonly bytes: number;
  /** Whether the target said that it had it. Otherwise the target only stopped asking. */
  readonly confirmed: boolean;
  /** How many messages had to be sent again, in all stages. */
  readonly repeats: number;
}

export type LoaderEvent =
  /** A stage begins. `request` is the target's message in words, safe to print. */
  | { readonly _tag: "Requested"; readonly program: MopProgram; readonly request: string }
  /** The target has stored `done` bytes. A secondary loader goes in one message, and has no such events. */
  | { readonly _tag: "Progress"; readonly program: MopProgram; readonly done: number; readonly total: number }
  /** With `keep`, a load has ended, and the next is awaited. */
  | { readonly _tag: "Loaded"; readonly result: MopLoadResult }
  | { readonly _tag: "Failed"; readonly error: MopError };

export interface LoaderSettings {
  readonly images: Partial<Record<MopProgram, MopImage>>;
  readonly password: Uint8Array | undefined;
  readonly keep: boolean;
  readonly settleMs: number;
}

interface Stage {
  readonly program: MopProgram;
  readonly total: number;
  readonly rest: Iterator<LoadMessage>;
  message: LoadMessage;
  done: number;
  /** How often `message` has been sent. */
  copies: number;
  /** Answers that extra copies of the previous message may still draw. They look like requests to repeat this one. */
  echoes: number;
  /** A request for this program may have crossed the first message, or belong to the same burst. */
  isFresh: boolean;
}

const LONGEST_ANSWER = 32;
/** A machine takes a while to reach its boot ROM, and another password would send it back to the beginning. */
const BOOT_WAIT_FACTOR = 3;

/** Serves whichever program the target asks for, until the last one that it has is loaded. */
export class Loader extends Machine<LoaderEvent, MopLoadResult> {
  private readonly settings: LoaderSettings;
  private readonly lastProgram: MopProgram | undefined;
  private readonly replyMs = this.replyTime(LONGEST_ANSWER);
  private stage: Stage | undefined;
  private begun = { secondary: 0, tertiary: 0, system: 0 };
  private repeats = 0;
  /** How often the password has been sent since the target last asked for anything. */
  private boots = 0;
  private lastFailure: string | undefined;

  constructor(limits: Limits, settings: LoaderSettings) {
    super(limits);
    this.settings = settings;
    this.lastProgram = STAGES.filter((program) => settings.images[program] !== undefined).at(-1);
    if (settings.keep) this.progressed(Infinity);
    if (settings.password !== undefined) this.boot(settings.password);
  }

  protected heard(message: MopMessage): void {
    const { stage } = this;
    if (message._tag === "RequestProgram") this.requested(message);
    else if (stage === undefined) this.heardWhileIdle(message);
    // A secondary loader has no answer, and the program may say what it likes once it runs.
    else if (stage.program === "secondary") this.notice(`The target says ${describeMop(message)}`);
    else if (message._tag === "RequestMemoryLoad") this.answered(stage, message.loadNumber, message.error);
    else this.fail("target", `The target answered ${this.describe(stage)} with ${describeMop(message)}`);
  }

  protected waited(): void {
    const { stage } = this;
    const { password } = this.settings;
    if (stage?.program === "secondary") this.settle(stage);
    // No try is spent while the target cannot hear it.
    else if (!this.hasCarrier) this.wait(this.replyMs);
    else if (stage !== undefined) this.unanswered(stage);
    else if (password !== undefined && this.boots <= this.limits.retries) this.boot(password);
    else
      this.fail(
        "no-answer",
        `The target asked for no program after ${count(this.boots, "request")} to boot. Check the password, and that its device allows a remote boot`,
      );
  }

  protected awaited(): string {
    const { stage } = this;
    if (stage === undefined) return "the target has not asked for a program";
    return stage.program === "secondary"
      ? "the secondary loader was sent, and has not asked for the next program"
      : `the target has not taken ${this.describe(stage)}`;
  }

  /** What the target says after a drop of carrier is no part of an earlier burst. */
  protected override carrierChanged(): void {
    if (this.stage !== undefined && !this.hasCarrier) this.stage.isFresh = false;
  }

  protected override finish(result: MopLoadResult): void {
    if (this.settings.keep) this.serveAgain({ _tag: "Loaded", result });
    else super.finish(result);
  }

  protected override fail(reason: MopError["reason"], message: string): void {
    if (!this.settings.keep) super.fail(reason, message);
    else if (message === this.lastFailure) this.serveAgain();
    else this.serveAgain({ _tag: "Failed", error: new MopError({ reason, message }) });
    this.lastFailure = message;
  }

  private serveAgain(event?: LoaderEvent): void {
    if (event !== undefined) this.emit(event);
    this.rest();
    this.progressed(Infinity);
    this.stage = undefined;
    this.begun = { secondary: 0, tertiary: 0, system: 0 };
    this.repeats = 0;
    this.boots = 0;
  }

  private boot(password: Uint8Array): void {
    this.stage = undefined;
    this.boots++;
    this.send({ _tag: "EnterMopMode", password }, BOOT_WAIT_FACTOR * this.replyMs);
  }

  private heardWhileIdle(message: MopMessage): void {
    if (this.boots > 0 || message._tag === "RequestMemoryLoad") return;
    if (message._tag === "LoopData" && message.data.length < this.limits.maxMessageSize)
      this.send({ _tag: "LoopedData", data: message.data }, Infinity);
    else if (message._tag === "MopModeRunning")
      this.notice("The target offers a dump, and asks for no program. Dump it, or boot it with a password");
    else this.notice(`Ignored ${describeMop(message)}, since the target has asked for no program`);
  }

  private requested(request: ProgramRequest): void {
    const { program } = request;
    if (this.stage?.program === program && this.stage.isFresh) return;
    const image = this.settings.images[program];
    const plan = image && planLoad(request, image, this.limits.maxMessageSize);
    if (image === undefined || plan === undefined)
      this.fail("no-program", `The target asks for a ${TITLES[program]}, and none was given`);
    else if (typeof plan === "string") this.fail("bad-image", plan);
    else if (this.begun[program] > this.limits.retries)
      this.fail(
        "target",
        `The target still asks for the ${TITLES[program]} after ${count(this.begun[program], "attempt")}. Either it does not arrive whole, or it does not run`,
      );
    else this.begin(request, sizeOf(image), plan);
  }

  private begin(request: ProgramRequest, total: number, rest: Iterator<LoadMessage>): void {
    const { program } = request;
    if (this.begun[program]++ > 0) this.repeats++;
    this.boots = 0;
    this.lastFailure = undefined;
    const message = rest.next().value;
    this.stage = { program, total, rest, message, done: 0, copies: 0, echoes: 0, isFresh: true };
    this.emit({ _tag: "Requested", program, request: describeMop(request) });
    this.progressed(this.limits.timeoutMs + (program === "secondary" ? this.replyMs : 0));
    this.transmit(this.stage);
  }

  private transmit(stage: Stage): void {
    if (stage.copies++ > 0) this.repeats++;
    this.send(stage.message, this.replyMs);
  }

  /**
   * A secondary loader is never sent again unasked: if the first copy is running, it would take the second for the
   * next stage. So when it is the last program, the only sign of success is that the target stops asking.
   */
  private settle(stage: Stage): void {
    const hasWaited = stage.done > 0;
    stage.isFresh = false;
    stage.done = stage.total;
    if (stage.program !== this.lastProgram) return;
    if (hasWaited) this.complete(stage, false);
    else {
      this.progressed(Infinity);
      this.wait(Math.max(0, this.settings.settleMs - this.replyMs));
    }
  }

  private answered(stage: Stage, wanted: number, error: number): void {
    const { loadNumber, _tag } = stage.message;
    const isNext = wanted === (loadNumber + 1) % 256;
    if (wanted === loadNumber && stage.echoes > 0) stage.echoes--;
    else if (wanted === loadNumber && stage.copies <= this.limits.retries) this.transmit(stage);
    else if (error !== 0 && (isNext || wanted === loadNumber))
      this.fail("target", `The target could not store ${this.describe(stage)}. Has it memory there?`);
    else if (isNext) this.advance(stage);
    else if (wanted === loadNumber)
      this.fail("target", `The target still asks for ${this.describe(stage)} after ${tries(stage)}`);
    // A tertiary loader has started, and its request was lost. It may not ask again while we keep talking.
    else if (_tag === "MemoryLoadWithTransfer" && wanted === 0) this.awaitRequest();
    else
      this.fail("target", `The target asked for load number ${wanted} in answer to ${this.describe(stage)}`);
  }

  private advance(stage: Stage): void {
    const { message, program, total } = stage;
    this.progressed();
    if (message._tag === "MemoryLoad") {
      stage.done += message.data.length;
      stage.message = stage.rest.next().value;
      stage.echoes = stage.copies - 1;
      stage.copies = 0;
      stage.isFresh = false;
      this.emit({ _tag: "Progress", program, done: stage.done, total });
      this.transmit(stage);
    } else if (program === this.lastProgram) this.complete(stage, true);
    else this.awaitRequest();
  }

  private awaitRequest(): void {
    this.stage = undefined;
    this.rest();
  }

  private unanswered(stage: Stage): void {
    const { password } = this.settings;
    const isLast = stage.message._tag !== "MemoryLoad";
    if (stage.copies <= this.limits.retries) this.transmit(stage);
    // The specification's remedy for a load that never gets going.
    else if (stage.done === 0 && password !== undefined) this.boot(password);
    else if (isLast && stage.program === "tertiary" && stage.program === this.lastProgram)
      this.complete(stage, false);
    else {
      const doubt = isLast ? ". It has stored the whole program, and may be running it" : "";
      this.fail("no-answer", `The target did not answer ${this.describe(stage)} in ${tries(stage)}${doubt}`);
    }
  }

  private complete({ program, total }: Stage, confirmed: boolean): void {
    this.finish({ program, bytes: total, confirmed, repeats: this.repeats });
  }

  private describe({ program, message }: Stage): string {
    return message._tag === "MemoryLoad"
      ? `the block of the ${TITLES[program]} at ${octal(message.address)} (load number ${message.loadNumber})`
      : `the start address of the ${TITLES[program]}`;
  }
}

const tries = ({ copies }: Stage): string => count(copies, "attempt");
