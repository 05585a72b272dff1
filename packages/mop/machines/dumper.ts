import { describeMop, type MopMessage } from "@ddcmp/codec";
import { count, figure } from "@ddcmp/codec/plain";
import { octal } from "../addresses.ts";
import { type Limits, Machine, statedBuffer, wholeWords } from "./machine.ts";

/** What a whole dump held. */
export interface MopDumpResult {
  /** The size that the target gives for its memory. */
  readonly memorySize: number;
  readonly address: number;
  readonly bytes: number;
  /** How many requests had to be sent again. */
  readonly repeats: number;
}

export type DumperEvent =
  /** The dump begins. `offer` is the target's message in words, safe to print. */
  | { readonly _tag: "Offered"; readonly offer: string; readonly total: number }
  /** The next bytes, which make `done` in all. Each byte comes once, and in order. */
  | { readonly _tag: "Data"; readonly data: Uint8Array; readonly done: number; readonly total: number };

export interface DumperSettings {
  readonly address: number;
  readonly length: number | undefined;
}

type Offer = Extract<MopMessage, { _tag: "MopModeRunning" }>;

interface Progress {
  readonly memorySize: number;
  readonly total: number;
  readonly blockSize: number;
  done: number;
  tries: number;
  offeredAgainAt?: number;
}

const DATA_HEADER = 5;
/** DEC's DNMOP has a buffer of 252 bytes, and writes past it if asked for more. */
const USUAL_BLOCK = 240;
/** Sixteen times what a PDP-11 can address. Only the user's word lets a target fill more of the disk. */
const LARGEST_UNASKED = 64 * 2 ** 20;

/** Reads the memory of a target that offers a dump. It sends no Dump Complete, which must wait until the data is safe. */
export class Dumper extends Machine<DumperEvent, MopDumpResult> {
  private readonly settings: DumperSettings;
  private progress: Progress | undefined;
  private repeats = 0;

  constructor(limits: Limits, settings: DumperSettings) {
    super(limits);
    this.settings = settings;
  }

  protected heard(message: MopMessage): void {
    const { progress } = this;
    if (progress === undefined) {
      if (message._tag === "MopModeRunning") this.offered(message);
      else this.notice(`The target offers no dump. It says ${describeMop(message)}`);
    } else if (message._tag === "MemoryDumpData") this.arrived(progress, message.address, message.data);
    else if (
      message._tag === "RequestProgram" ||
      (message._tag === "MopModeRunning" && message.memorySize !== progress.memorySize)
    )
      this.fail("target", `The target restarted during the dump, and now says ${describeMop(message)}`);
    // DNMOP also says this to any message that it does not know, so it proves nothing.
    else if (
      message._tag === "MopModeRunning" &&
      progress.done > 0 &&
      progress.offeredAgainAt === undefined
    ) {
      progress.offeredAgainAt = this.nextBlock(progress).address;
      this.notice(
        `The target offered its dump again at ${octal(progress.offeredAgainAt)}. If it restarted, what follows is of another run`,
      );
    }
  }

  protected waited(): void {
    const progress = this.progress as Progress;
    if (!this.hasCarrier) this.wait(this.limits.replyMs);
    else if (progress.tries <= this.limits.retries) this.ask(progress);
    else this.fail("no-answer", `After ${count(progress.tries, "request")}, ${this.awaited()}`);
  }

  protected awaited(): string {
    return this.progress === undefined
      ? "the target has not offered a dump"
      : `the target has not sent its memory at ${octal(this.nextBlock(this.progress).address)}`;
  }

  private offered(offer: Offer): void {
    const { memorySize } = offer;
    const { address, length } = this.settings;
    const total = length ?? memorySize - address;
    const room = Math.min(
      statedBuffer(offer.entries) ?? USUAL_BLOCK + DATA_HEADER,
      this.limits.maxMessageSize,
    );
    const blockSize = wholeWords(room - DATA_HEADER);
    const has = `The target says that it has ${count(memorySize, "byte")} of memory`;
    if (total <= 0 || address + total > memorySize)
      this.fail("target", `${has}, so it has none at ${octal(Math.max(address, memorySize))}`);
    else if (length === undefined && total > LARGEST_UNASKED)
      this.fail("target", `${has}. To dump more than ${figure(LARGEST_UNASKED)}, give the length`);
    else if (blockSize <= 0)
      this.fail("target", `The target's buffer of ${count(room, "byte")} has no room for data`);
    else {
      this.progress = { memorySize, total, blockSize, done: 0, tries: 0 };
      this.emit({ _tag: "Offered", offer: describeMop(offer), total });
      this.progressed();
      this.ask(this.progress);
    }
  }

  private nextBlock({ done, total, blockSize }: Progress): { address: number; count: number } {
    return { address: this.settings.address + done, count: Math.min(blockSize, total - done) };
  }

  private ask(progress: Progress): void {
    const block = this.nextBlock(progress);
    if (progress.tries++ > 0) this.repeats++;
    this.send({ _tag: "RequestMemoryDump", ...block }, this.replyTime(block.count + DATA_HEADER));
  }

  private arrived(progress: Progress, address: number, data: Uint8Array): void {
    const asked = this.nextBlock(progress);
    const isRepeat = address >= this.settings.address && address < asked.address;
    if (isRepeat) return;
    if (address !== asked.address || data.length === 0 || data.length > asked.count) {
      const [got, wanted] = [count(data.length, "byte"), `${asked.count} at ${octal(asked.address)}`];
      this.notice(`Ignored ${got} at ${octal(address)}, since the request was for ${wanted}`);
      return;
    }
    progress.done += data.length;
    progress.tries = 0;
    const { done, total, memorySize } = progress;
    this.emit({ _tag: "Data", data, done, total });
    this.progressed();
    if (done < total) this.ask(progress);
    else this.finish({ memorySize, address: this.settings.address, bytes: total, repeats: this.repeats });
  }
}
