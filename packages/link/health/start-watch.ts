import { Deframer, equalBytes, type FrameName } from "@ddcmp/codec";
import type { LineStatus } from "../line/line.ts";
import { HALTS } from "./findings.ts";
import type { Finding } from "./health.ts";

const MESSAGES = {
  echo: "our own frames come back altered; the far end echoes like a terminal, so set its port to raw mode",
  "peer-in-maintenance": HALTS["peer-in-maintenance"].message,
  "no-stack": "the peer's STRT is heard but never a STACK, so it does not hear us; check our transmit side",
  "peer-deaf": "the peer is running and ignores our STRT, so it does not hear us; check our transmit side",
};
const FIRST_MESSAGE = "start-up ends with the peer's first message, which is still arriving";
const SILENCE = "nothing has been heard from the peer; check that it is started, and the cable or address";

/** A terminal driver echoes STRT's control bytes in this caret form. */
const ECHOED_STRT = "^E^F";
const SAMPLE_LENGTH = 40;

/** Watches a line from the start of a link until data has crossed it. */
export class StartWatch {
  private readonly incoming = new Deframer();
  private readonly outgoing = new Deframer();
  private lastHeard: FrameName | undefined;
  private heardStrt = false;
  /** The address in the last STRT. */
  private polled = 1;
  private bytesHeard = 0;
  private sample = "";
  private firstSent: { readonly resp: number; readonly data: Uint8Array } | undefined;
  /** `looped`: the first message heard was our own first message, RESP and all. */
  verdict: "looped" | "peer" | undefined;

  constructor(lastHeard?: FrameName) {
    this.lastHeard = lastHeard;
  }

  sent(bytes: Uint8Array): void {
    if (this.firstSent !== undefined) return;
    for (const frame of this.outgoing.push(bytes.slice()))
      if (frame._tag === "DATA") this.firstSent ??= frame;
  }

  heard(bytes: Uint8Array, isRunning: boolean): void {
    this.bytesHeard += bytes.length;
    this.sample = (this.sample + String.fromCharCode(...bytes.subarray(-SAMPLE_LENGTH))).slice(
      -SAMPLE_LENGTH,
    );
    for (const frame of this.incoming.push(bytes)) {
      if (frame._tag === "DAMAGED") continue;
      this.lastHeard = frame._tag;
      this.heardStrt ||= frame._tag === "STRT";
      if (frame._tag === "STRT") this.polled = frame.address;
      if (!isRunning) continue;
      if (frame._tag === "DATA") {
        const own = this.firstSent;
        this.verdict ??= own?.resp === frame.resp && equalBytes(own.data, frame.data) ? "looped" : "peer";
      } else if (frame._tag === "ACK" && frame.resp !== 0) this.verdict ??= "peer";
    }
  }

  /** Why a link with carrier has not started. */
  judge(line: LineStatus): Finding {
    const cause = this.cause();
    if (cause === "silence") return { cause, message: line.hints?.silence ?? SILENCE };
    if (cause === "no-stack" && this.isDataArriving) return { cause, message: FIRST_MESSAGE };
    if (cause === "no-stack" && this.polled > 1 && (line.turns?.station ?? 1) === 1)
      return {
        cause,
        gist: "multipoint",
        message: `the peer's STRT is for station ${this.polled}, so the line is multipoint; give our address role=tributary and a station`,
      };
    if (cause !== "garbage") return { cause, message: MESSAGES[cause] };
    const text = /^[ -~\r\n\t]+$/.test(this.sample)
      ? `, ending with the text ${JSON.stringify(this.sample)}`
      : "";
    const rate = line.rate === undefined ? "" : ` (ours is ${line.rate} bit/s)`;
    const gist = text
      ? "the far end is not speaking DDCMP"
      : (line.hints?.damage ?? `the rate is likely wrong${rate}`);
    return { cause, gist, message: `${this.bytesHeard} bytes heard but no frame${text}; ${gist}` };
  }

  /** On a slow line a message takes many seconds, and its header already shows that the peer is running. */
  private get isDataArriving(): boolean {
    return this.incoming.pendingHeader?._tag === "DATA";
  }

  private cause(): keyof typeof MESSAGES | "silence" | "garbage" {
    if (this.lastHeard === "MAINT") return "peer-in-maintenance";
    if (this.heardStrt || this.lastHeard === "STACK") return "no-stack";
    if (this.lastHeard !== undefined || this.isDataArriving) return "peer-deaf";
    if (this.sample.includes(ECHOED_STRT)) return "echo";
    return this.bytesHeard > 0 ? "garbage" : "silence";
  }
}
