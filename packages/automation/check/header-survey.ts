import { describeFrame, type FrameName, type ReceivedFrame } from "@ddcmp/codec";
import type { RuleId } from "./harms.ts";
import type { Heard } from "./probe.ts";

const FLAGGED: ReadonlyArray<FrameName> = ["STRT", "STACK", "MAINT"];
const USES_RESP: ReadonlyArray<FrameName> = ["DATA", "ACK", "NAK"];
const USES_NUM: ReadonlyArray<FrameName> = ["DATA", "REP"];

interface HeaderRule {
  readonly id: RuleId;
  readonly title: string;
  readonly fault: (frame: Heard) => string | false;
}

const ofGood =
  (fault: (frame: ReceivedFrame) => string | false): HeaderRule["fault"] =>
  (frame) =>
    frame._tag !== "DAMAGED" && fault(frame);

export const HEADERS: ReadonlyArray<HeaderRule> = [
  {
    id: "M4",
    title: "Unused header bytes are zero",
    fault: ofGood(
      ({ _tag, resp, num }) =>
        (resp !== 0 && !USES_RESP.includes(_tag) && `${_tag} with ${resp} in its RESP byte`) ||
        (num !== 0 && !USES_NUM.includes(_tag) && `${_tag} with ${num} in its NUM byte`),
    ),
  },
  {
    id: "M11",
    title: "STRT and STACK carry SELECT and QSYNC",
    fault: ofGood(
      ({ _tag, select, qsync }) => FLAGGED.includes(_tag) && !(select && qsync) && `${_tag} lacks a flag`,
    ),
  },
  {
    id: "M12",
    title: "The address is 1",
    fault: ofGood(({ _tag, address }) => address !== 1 && `${_tag} with address ${address}`),
  },
  {
    id: "M14",
    title: "Its frames arrive undamaged",
    fault: (frame) => frame._tag === "DAMAGED" && describeFrame(frame),
  },
];

/** Judges the header of every frame that the station sends during the other tests. */
export class HeaderSurvey {
  frames = 0;
  /** The first offence against each rule. */
  readonly faults = new Map<string, string>();
  /** Kinds of frame that had a flag which full duplex does not need. */
  readonly alsoFlagged = new Set<FrameName>();

  add(frame: Heard): void {
    // A line that comes up in the middle of a frame is not the station's fault.
    if (frame._tag === "DAMAGED" && this.frames === 0) return;
    this.frames++;
    for (const { id, fault } of HEADERS) {
      const found = fault(frame);
      if (found && !this.faults.has(id)) this.faults.set(id, found);
    }
    if (frame._tag !== "DAMAGED" && !FLAGGED.includes(frame._tag) && (frame.select || frame.qsync)) {
      this.alsoFlagged.add(frame._tag);
    }
  }
}
