/** A fault to plant: `sound` occurs once in `file`, and becomes `broken`. */
export interface Bug {
  readonly name: string;
  readonly file: string;
  readonly sound: string;
  readonly broken: string;
}

const RECEIVER = "packages/link/station/receiver.ts";
const SENDER = "packages/link/station/sender.ts";
const STATION = "packages/link/station/station.ts";
const TURN_TABLE = "packages/link/turns/turn-table.ts";
const WARY_SEARCH = "packages/codec/frames/wary-search.ts";

export const BUGS: ReadonlyArray<Bug> = [
  {
    name: "A repeated message is delivered again",
    file: RECEIVER,
    sound: "return num === ((this.last + 1) & 0xff);",
    broken: "return ((num - this.last) & 0xff) <= 1;",
  },
  {
    name: "A gap of one message goes unnoticed",
    file: RECEIVER,
    sound: "return num === ((this.last + 1) & 0xff);",
    broken: "return ((num - this.last - 1) & 0xff) <= 1;",
  },
  {
    name: "The receive number does not wrap",
    file: RECEIVER,
    sound: "this.last = (this.last + 1) & 0xff;",
    broken: "this.last = this.last + 1;",
  },
  {
    name: "REP is always answered with ACK",
    file: RECEIVER,
    sound: "else if (num !== this.last) this.oweNak",
    broken: "else if (num < 0) this.oweNak",
  },
  {
    name: "An ACK confirms everything outstanding",
    file: SENDER,
    sound: "this.complete(count, now);\n    this.restartTimers(now); // T3",
    broken: "this.complete(this.outstanding, now);\n    this.restartTimers(now);",
  },
  {
    name: "A NAK resends all but the oldest message",
    file: SENDER,
    sound: "    this.cursor = 0;",
    broken: "    this.cursor = Math.min(1, this.outstanding);",
  },
  {
    name: "No timer runs after REP",
    file: SENDER,
    sound: "if (this.leavingData > 0 || this.leavingRep)",
    broken: "if (this.leavingData > 0)",
  },
  {
    name: "The window is one too large",
    file: SENDER,
    sound: "Math.min(this.queue.length, this.pacing.limit)",
    broken: "Math.min(this.queue.length, this.pacing.limit + 1)",
  },
  {
    name: "A message with no buffer is acknowledged and dropped",
    file: "packages/link/station/running.ts",
    sound: "this.receiver.refuse();",
    broken: "this.receiver.accept(false);",
  },
  {
    name: "A restart keeps the old receive number",
    file: STATION,
    sound: "private renewRun(): void {",
    broken: `private renewRun(): void {
      const { last } = this.run.receiver;
      this.makeRun();
      this.run.receiver.last = last;
    }
    private makeRun(): void {`,
  },
  {
    name: "A halt says that nothing reached the line",
    file: STATION,
    sound: "const transmitted = this.outstanding;",
    broken: "const transmitted = 0;",
  },
  {
    name: "STRT on a running link is ignored",
    file: STATION,
    sound: 'this.enterHalted("peer-restarted");',
    broken: ";",
  },
  {
    name: "A STACK from the last start is believed",
    file: "packages/link/station/leftovers.ts",
    sound: 'return this.suspects === "none";',
    broken: "return true;",
  },
  {
    name: "The data CRC is not checked",
    file: "packages/codec/frames/deframer.ts",
    sound: "return good ? frame",
    broken: "return true ? frame",
  },
  {
    name: "A halt hands back acknowledged messages too",
    file: "packages/link/service/transfer.ts",
    sound: "batch.messages.slice(batch.acknowledged)",
    broken: "batch.messages",
  },
  {
    name: "A message is acknowledged before it is confirmed",
    file: RECEIVER,
    sound: "return (this.last - this.held) & 0xff;",
    broken: "return this.last;",
  },
  {
    name: "Only the newest held message is kept back",
    file: RECEIVER,
    sound: "return (this.last - this.held) & 0xff;",
    broken: "return (this.last - Math.min(1, this.held)) & 0xff;",
  },
  {
    name: "A late confirmation counts for the new run",
    file: STATION,
    sound: "const past = Math.min(count, this.pastAcknowledging);",
    broken: "const past = Math.max(0, count - this.run.receiver.held);",
  },
  {
    name: "A halt drops the last ACK",
    file: STATION,
    sound: "this.owedFrame = lastAnswer;",
    broken: "",
  },
  {
    name: "A slow reader trips the sender's threshold",
    file: "packages/link/station/journal.ts",
    sound: "if (!this.awaitsAnswer) this.countError",
    broken: "this.countError",
  },
  {
    name: "A message is shortened while a copy may yet arrive",
    file: SENDER,
    sound: 'this.tooLong = "draining";',
    broken: 'this.tooLong = "asked";',
  },
  {
    name: "A REP finishes start-up before any STRT is heard",
    file: "packages/link/station/start-up.ts",
    sound: "  istrt: {",
    broken: '  istrt: { REP: { next: "running" },',
  },
  {
    name: "The search believes the first good header",
    file: STATION,
    sound: "wary: true",
    broken: "wary: false",
  },
  {
    name: "Only the header of a located frame is skipped",
    file: WARY_SEARCH,
    sound: "return length;",
    broken: "return HEADER_SIZE;",
  },
  {
    name: "Doubt ends at the first good frame",
    file: "packages/codec/frames/doubt.ts",
    sound: "this.run > this.reach + CRC_SIZE",
    broken: "this.run > CRC_SIZE",
  },
  {
    name: "A frame that lost bytes raises no doubt",
    file: WARY_SEARCH,
    sound: "if (isDamaged) this.suspectLostBytes(bytes, start, end);",
    broken: "",
  },
  {
    name: "A tributary takes the line by a timer",
    file: TURN_TABLE,
    sound: 'theirs: { select: "ours" }',
    broken: 'theirs: { select: "ours", timeout: "ours" }',
  },
  {
    name: "A tributary answers a frame without SELECT",
    file: TURN_TABLE,
    sound: 'theirs: { select: "ours" }',
    broken: 'theirs: { select: "ours", frame: "ours" }',
  },
  {
    name: "Half duplex answers a frame without SELECT",
    file: TURN_TABLE,
    sound: "// H1, H6\n} as const",
    broken: '\n  ...{ theirs: { select: "ours", timeout: "ours", frame: "ours" } },\n} as const',
  },
];
