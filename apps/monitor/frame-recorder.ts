import { type DamagedFrame, describeFrame, type ReceivedFrame, toHex } from "@ddcmp/codec";
import type { Direction } from "@ddcmp/link";

const FRAMES_KEPT = 64;
const PAYLOAD_BYTES = 32;
const [HEADER_BYTES, CRC_BYTES] = [8, 2];

/** Where each field of a frame lies in its slot. `size` is a message's length, or a NAK's reason. */
const AT = { time: 0, isSent: 8, kind: 9, fault: 10, resp: 11, num: 12, size: 14 };
const SLOT_BYTES = 16;

/** A control frame's place here is its type on the line. */
const KINDS = ["DAMAGED", "ACK", "NAK", "REP", "DATA", "MAINT", "STRT", "STACK"] as const;
const FAULTS = [undefined, "header-crc", "header-format", "data-crc", "truncated"] as const;
const [DATA_START, CONTROL_START] = [0x81, 0x05];

/** One frame in `/frames.json`. */
export interface RecordedFrame {
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly direction: Direction;
  readonly frame: string;
  readonly text: string;
  /** The start of the message in hexadecimal, if payloads are switched on. */
  readonly payload?: string;
}

/** Frames as they are stored, oldest first. `describeFrames` puts them into words. */
export interface PackedFrames {
  readonly slots: Uint8Array;
  readonly payloads: ReadonlyArray<string | undefined> | undefined;
}

export const describeFrames = ({ slots, payloads }: PackedFrames, withPayloads: boolean): RecordedFrame[] =>
  Array.from({ length: slots.length / SLOT_BYTES }, (_, at) => {
    const slot = new DataView(slots.buffer, at * SLOT_BYTES, SLOT_BYTES);
    const [_tag, fault] = [KINDS[slot.getUint8(AT.kind)], FAULTS[slot.getUint8(AT.fault)]];
    const size = slot.getUint16(AT.size);
    const numbers = { resp: slot.getUint8(AT.resp), num: slot.getUint8(AT.num) };
    // Of a message, `describeFrame` reads only the length.
    const header = { _tag, ...numbers, reason: size, data: { length: size } } as unknown as ReceivedFrame;
    const frame = fault
      ? ({ _tag: "DAMAGED", fault, header: _tag === "DAMAGED" ? undefined : header } as DamagedFrame)
      : header;
    return {
      time: slot.getFloat64(AT.time),
      direction: slot.getUint8(AT.isSent) ? "sent" : "received",
      frame: frame._tag,
      text: describeFrame(frame),
      payload: withPayloads ? payloads?.[at] : undefined,
    };
  });

/**
 * The latest frames of one link. Noting one writes a few numbers into a ring, and allocates nothing. It keeps no byte
 * of a message unless told to.
 */
export class FrameRecorder {
  private readonly ring = new DataView(new ArrayBuffer(FRAMES_KEPT * SLOT_BYTES));
  private payloads: Array<string | undefined> | undefined;
  private count = 0;
  private readonly now: () => number;
  private readonly keepsPayloads: () => boolean;

  constructor(now: () => number, keepsPayloads: () => boolean) {
    this.now = now;
    this.keepsPayloads = keepsPayloads;
  }

  received(frame: ReceivedFrame | DamagedFrame): void {
    const isDamaged = frame._tag === "DAMAGED";
    const header = isDamaged ? frame.header : frame;
    const data = !isDamaged && "data" in frame ? frame.data : undefined;
    const size = frame._tag === "NAK" ? frame.reason : (data?.length ?? 0);
    const kind = KINDS.indexOf(header?._tag ?? "DAMAGED");
    const fault = isDamaged ? FAULTS.indexOf(frame.fault) : 0;
    this.note(0, kind, fault, header?.resp ?? 0, header?.num ?? 0, size);
    if (data !== undefined && this.keepsPayloads()) this.notePayload(data);
  }

  /** Takes what a link gave its line: whole frames of its own making, so only their headers need be read. */
  sent(bytes: Uint8Array): void {
    for (let at = 0; at + HEADER_BYTES <= bytes.length; ) {
      const [start, second] = [bytes[at], bytes[at + 1] as number];
      const subtype = (bytes[at + 2] as number) & 0x3f;
      const isControl = start === CONTROL_START;
      const kind = isControl ? second : KINDS.indexOf(start === DATA_START ? "DATA" : "MAINT");
      const size = isControl ? subtype : (subtype << 8) | second;
      this.note(1, kind, 0, bytes[at + 3] as number, bytes[at + 4] as number, size);
      at += HEADER_BYTES;
      if (isControl) continue;
      if (this.keepsPayloads()) this.notePayload(bytes.subarray(at, at + size));
      at += size + CRC_BYTES;
    }
  }

  /** A copy of the last frames. */
  latest(most: number = FRAMES_KEPT): PackedFrames {
    const length = Math.min(most, this.count);
    const places = Array.from({ length }, (_, at) => (this.count - length + at) % FRAMES_KEPT);
    const slots = new Uint8Array(length * SLOT_BYTES);
    for (const [at, place] of places.entries())
      slots.set(new Uint8Array(this.ring.buffer, place * SLOT_BYTES, SLOT_BYTES), at * SLOT_BYTES);
    return { slots, payloads: this.payloads && places.map((place) => this.payloads?.[place]) };
  }

  private note(isSent: number, kind: number, fault: number, resp: number, num: number, size: number): void {
    const { ring } = this;
    const place = this.count++ % FRAMES_KEPT;
    const slot = place * SLOT_BYTES;
    ring.setFloat64(slot + AT.time, this.now());
    ring.setUint8(slot + AT.isSent, isSent);
    ring.setUint8(slot + AT.kind, kind);
    ring.setUint8(slot + AT.fault, fault);
    ring.setUint8(slot + AT.resp, resp);
    ring.setUint8(slot + AT.num, num);
    ring.setUint16(slot + AT.size, size);
    if (this.payloads !== undefined) this.payloads[place] = undefined;
  }

  private notePayload(data: Uint8Array): void {
    this.payloads ??= new Array(FRAMES_KEPT);
    this.payloads[(this.count - 1) % FRAMES_KEPT] = toHex(data.subarray(0, PAYLOAD_BYTES));
  }
}
