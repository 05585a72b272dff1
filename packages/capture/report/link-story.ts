import { describeNakReason, type ReceivedFrame } from "@ddcmp/codec/plain";
import type { TraceEntry } from "../entry.ts";
import { type Place, Sender, type Wait } from "./sender.ts";
import { headerOf } from "./sharing.ts";
import { describeStall, isStall } from "./stalls.ts";
import type { TraceLink, TraceStall } from "./verdict.ts";

type Seen = Exclude<TraceEntry, { _tag: "Note" }>;
type Try = Parameters<Wait["tries"]["get"]>[0];

const STALLS_KEPT = 3;
/** A station has two ends. More names than this are not ends at all. */
const MOST_SENDERS = 8;

const lengthOf = ({ frame, ms, until = { frame, ms } }: TraceStall): number =>
  ms === undefined || until.ms === undefined ? until.frame - frame : until.ms - ms;

const isStarting = (wait: Wait | undefined): boolean =>
  wait !== undefined && (wait.tries.has("STRT") || wait.tries.has("STACK"));

/** Follows the frames of one link, as an onlooker who knows the protocol. */
export class LinkStory {
  private readonly senders = new Map<string | undefined, Sender>();
  private state: "unknown" | "starting" | "running" | "maintenance" = "unknown";
  private start: "started" | "already running" | undefined;
  private startedMs: number | undefined;
  private restarts = 0;
  /** Who has sent STACK in this start-up. */
  private stacker: Sender | undefined;
  private stalls: TraceStall[] = [];
  private now: Place = { frame: 0 };

  summary(isShared: boolean, hasBothEnds: boolean): Omit<TraceLink, "line" | "station" | "isShared"> {
    const senders = [...this.senders.values()];
    const lasting = senders.flatMap((sender) => this.stallOf(sender, hasBothEnds || isShared, true) ?? []);
    const unstarted = {
      unknown: "unknown",
      running: "unknown",
      starting: "not started",
      maintenance: "maintenance",
    } as const;
    return {
      start: this.start ?? unstarted[this.state],
      startedMs: this.startedMs,
      restarts: this.restarts,
      directions: senders.map((sender) => sender.summary(hasBothEnds)),
      stalls: [...this.stalls, ...lasting].sort((a, b) => a.frame - b.frame),
    };
  }

  add(entry: Seen, place: Place, isShared: boolean, hasBothEnds: boolean): void {
    this.now = place;
    const sender = this.senderOf(entry.source);
    if (sender === undefined) return;
    const others = [...this.senders.values()].filter((other) => other !== sender);
    const isDamaged = entry._tag === "Frame" && entry.frame._tag === "DAMAGED";
    const header = entry._tag === "Gap" ? entry.header : headerOf(entry.frame);
    if (isDamaged) sender.counts.damaged++;
    for (const other of others) {
      // What a gap hides may be the very answer.
      if (entry._tag === "Gap" && header === undefined) other.wait = undefined;
      else this.hear(other, header, isDamaged);
    }
    if (header === undefined) return;
    if (header.select) sender.counts.turns++;
    this.followState(sender, header, hasBothEnds);
    if (sender.source === undefined && header._tag === "DATA") {
      if (!isDamaged) sender.counts.messages++;
      if (!isDamaged) sender.counts.bytes += header.data.length;
    } else this.followSender(sender, header, isDamaged, isShared);
  }

  private senderOf(source: string | undefined): Sender | undefined {
    if (!this.senders.has(source) && this.senders.size < MOST_SENDERS) {
      const sender = new Sender(source);
      if (this.state === "starting" || this.start === "started") sender.restart();
      this.senders.set(source, sender);
    }
    return this.senders.get(source);
  }

  private followState(sender: Sender, { _tag: name }: ReceivedFrame, hasBothEnds: boolean): void {
    const mayAnswerStack =
      this.stacker !== undefined && (this.stacker !== sender || sender.source === undefined);
    if (name === "MAINT") this.state = "maintenance";
    else if (name === "STRT" || (name === "STACK" && this.state === "unknown")) {
      if (this.state === "running") this.restarts++;
      if (this.state !== "starting") this.stacker = undefined;
      this.state = "starting";
      for (const each of this.senders.values()) {
        if (!isStarting(each.wait) && each.wait?.tries.size) this.endWait(each);
        each.restart();
      }
    } else if (this.state === "unknown") [this.state, this.start] = ["running", "already running"];
    // An end that was starting and now sends data has started, if the trace lacks the other's half.
    else if (
      this.state === "starting" &&
      name !== "REP" &&
      (mayAnswerStack || (!hasBothEnds && name !== "STACK" && isStarting(sender.wait)))
    ) {
      if (this.start === undefined) [this.start, this.startedMs] = ["started", this.now.ms];
      this.state = "running";
    }
    if (name === "STACK") this.stacker = sender;
  }

  private followSender(sender: Sender, header: ReceivedFrame, isDamaged: boolean, isShared: boolean): void {
    const { _tag: name } = header;
    if (name === "STRT" || name === "STACK") {
      this.attempt(sender, name);
      return;
    }
    if (isStarting(sender.wait) || name === "MAINT") this.endWait(sender);
    if (name === "MAINT" && !isDamaged) sender.counts.maintenance++;
    if (name === "REP") sender.counts.reps++;
    if (header._tag === "NAK") {
      const reason = describeNakReason(header.reason);
      sender.naks[reason] = (sender.naks[reason] ?? 0) + 1;
    }
    if (sender.source === undefined) return;
    if (name === "REP") {
      sender.reach(header.num);
      this.attempt(sender, "REP");
    } else if (header._tag === "DATA") {
      const isResend = sender.send(header.num, isDamaged ? undefined : header.data.length);
      if (sender.outstanding > 0)
        this.attempt(sender, isResend && header.num === sender.oldest ? "resend" : undefined);
    } else if (isShared && header.select && name !== "MAINT") this.attempt(sender, "poll");
  }

  private attempt(sender: Sender, kind: Try | undefined): void {
    if ((kind === "STRT" || kind === "STACK") && !isStarting(sender.wait)) sender.wait = undefined;
    sender.wait ??= { since: this.now, tries: new Map(), heard: new Set(), heardDamaged: 0, naks: 0 };
    if (sender.outstanding > 0) sender.wait.message ??= sender.oldest;
    if (kind !== undefined) sender.wait.tries.set(kind, (sender.wait.tries.get(kind) ?? 0) + 1);
  }

  /** `sender` hears a frame from the other end. */
  private hear(sender: Sender, header: ReceivedFrame | undefined, isDamaged: boolean): void {
    const name = header?._tag;
    const hasResp = name === "DATA" || name === "ACK" || name === "NAK";
    const advances = header !== undefined && hasResp && sender.acknowledge(header.resp);
    const { wait } = sender;
    if (wait === undefined) return;
    const isAnswer = hasResp || (name === "REP" && header?.select && !isStarting(wait));
    if (advances || (isAnswer && sender.outstanding === 0)) {
      this.endWait(sender);
      if (sender.outstanding > 0) this.attempt(sender, undefined);
    } else if (isDamaged) wait.heardDamaged++;
    else if (name !== undefined) wait.heard.add(name);
    if (header?._tag === "NAK" && sender.wait) {
      sender.wait.naks++;
      sender.wait.nakReason = describeNakReason(header.reason);
    }
  }

  private endWait(sender: Sender): void {
    const stall = this.stallOf(sender, true, false);
    sender.wait = undefined;
    if (stall === undefined) return;
    const all = [...this.stalls, { ...stall, until: this.now }];
    this.stalls = all.sort((a, b) => lengthOf(b) - lengthOf(a)).slice(0, STALLS_KEPT);
  }

  private stallOf(sender: Sender, hasBothEnds: boolean, isAtEnd: boolean): TraceStall | undefined {
    const { wait } = sender;
    if (wait === undefined || !isStall(wait, this.now, hasBothEnds, isAtEnd)) return undefined;
    const other = [...this.senders.values()].find((each) => each !== sender);
    return { ...wait.since, cause: describeStall(wait, sender.source, other?.source) };
  }
}
