import { Deframer, describeFrame, toHex } from "@ddcmp/codec";
import { Station, type StationSettings } from "@ddcmp/link";
import {
  afterAcknowledgement,
  afterConfirmation,
  afterDelivery,
  afterHalt,
  afterReaderDeath,
  EMPTY_LEDGER,
  type Ledger,
} from "./ledger.ts";
import { bytesOf, runningStation, StationTable, type Step } from "./station-table.ts";

/** The bounds of one search. Loss and timeouts have none: they may recur for ever. */
export interface Scenario {
  readonly name: string;
  readonly settings: Partial<StationSettings>;
  /** How many messages each end sends. */
  readonly messages: readonly [number, number];
  /** How many frames can be on the way in each direction. */
  readonly capacity: number;
  /** Begin running, with this many messages already exchanged. Without it, begin halted. */
  readonly exchanged?: number;
  /** How often a user may stop a link, or its process die. */
  readonly restarts?: number;
  readonly damage?: boolean;
  /** The second end runs out of buffers and gets them back. */
  readonly slowReader?: boolean;
  /** Other things can happen between the building of a frame and its leaving. */
  readonly slowTransmitter?: boolean;
  /** A NAK may come within a round trip of a resend, so that the sender passes it over. */
  readonly earlyNaks?: boolean;
  /** Drops the assumption that after a restart the reply timer, and a dead process's absence, outlast a round trip. */
  readonly ignoreRoundTrip?: boolean;
}

interface End {
  readonly station: number;
  /** Frames on their way from this end, as hexadecimal. */
  readonly channel: ReadonlyArray<string>;
  readonly transmitting: boolean;
  readonly ledger: Ledger;
}

export interface World {
  readonly ends: readonly [End, End];
  readonly restartsLeft: number;
}

/** One thing that can happen next. A `fair` move is one that a sound line and willing users make. */
export type Offer = (name: () => string, fair: boolean, move: () => World) => void;

type Side = 0 | 1;

/** Short, so that back-off reaches its cap at once. Time stands at 0 except in a timeout, which keeps states few. */
const REPLY_TIMER_MS = 3;
const NAK_PREFIX = "0502";

const spell = (frame: string): string => new Deframer().push(bytesOf(frame)).map(describeFrame).join();

const flipped = (frame: string, place: number): string => {
  const bytes = bytesOf(frame);
  bytes[place] = (bytes[place] as number) ^ 0x20;
  return toHex(bytes);
};

/** Two stations, their users and the channels between them. */
export class Universe {
  readonly first: World;
  private readonly table = new StationTable();
  private readonly fresh: number;
  private readonly scenario: Scenario;
  private readonly frameNumbers = new Map<string, number>();

  constructor(scenario: Scenario) {
    this.scenario = scenario;
    const settings = { ...scenario.settings, replyTimerMs: REPLY_TIMER_MS };
    this.fresh = this.table.add(new Station(settings));
    const { exchanged, restarts = 0 } = scenario;
    const station =
      exchanged === undefined ? this.fresh : this.table.add(runningStation(settings, exchanged));
    const end: End = { station, channel: [], transmitting: false, ledger: EMPTY_LEDGER };
    this.first = { ends: [end, end], restartsLeft: restarts };
  }

  /** A short text that two worlds share only if they are the same. */
  key({ ends, restartsLeft }: World): string {
    const codes = [restartsLeft];
    for (const { station, channel, transmitting, ledger } of ends) {
      const { sent, settled, delivered, handedBack, disowned } = ledger;
      codes.push(station & 0xffff, station >> 16, sent * 16 + settled, delivered, handedBack, disowned);
      codes.push(ledger.unconfirmed * 256 + ledger.dropped, channel.length * 2 + Number(transmitting));
      for (const frame of channel) {
        if (!this.frameNumbers.has(frame)) this.frameNumbers.set(frame, this.frameNumbers.size);
        codes.push(this.frameNumbers.get(frame) as number);
      }
    }
    return String.fromCharCode(...codes);
  }

  /** Both ends run, and every message has been sent and has its outcome. */
  isGoal({ ends }: World): boolean {
    return ends.every(
      ({ station, ledger }, side) =>
        this.table.at(station).state === "running" && ledger.settled === this.scenario.messages[side],
    );
  }

  offerMoves(world: World, offer: Offer): void {
    for (const side of [0, 1] as const) {
      const offerAs: Offer = (name, fair, move) => offer(() => `${"AB"[side]} ${name()}`, fair, move);
      this.offerUserMoves(world, side, offerAs);
      this.offerTransmission(world, side, offerAs);
      this.offerArrival(world, side, offerAs);
      this.offerTimeouts(world, side, offerAs);
    }
  }

  private offerUserMoves(world: World, side: Side, offer: Offer): void {
    const end = world.ends[side];
    const { state, room } = this.table.at(end.station);
    const incoming = world.ends[other(side)].ledger;
    if (incoming.unconfirmed !== 0) {
      const confirmed = change(world, other(side), { ledger: afterConfirmation(incoming) });
      offer(
        () => "confirms a message",
        true,
        () => this.call(confirmed, side, "confirm", (station) => station.confirm(1)),
      );
    }
    if (state === "halted") {
      const wasReplaced = end.station === this.fresh && this.mustOutlastFrames(world);
      if (!wasReplaced)
        offer(
          () => "starts",
          true,
          () => this.call(world, side, "start", (station) => station.start()),
        );
      return;
    }
    if (end.ledger.sent < this.scenario.messages[side]) {
      const id = end.ledger.sent + 1;
      const counted = change(world, side, { ledger: { ...end.ledger, sent: id } });
      offer(
        () => `sends ${id}`,
        true,
        () => this.call(counted, side, `send ${id}`, (station) => station.send(Uint8Array.of(id))),
      );
    }
    if (world.restartsLeft > 0) {
      const spent = { ...world, restartsLeft: world.restartsLeft - 1 };
      const stopped = (): World => this.call(spent, side, "halt", (station) => station.halt());
      offer(() => "is stopped", false, stopped);
      offer(
        () => "dies",
        false,
        () => {
          const replaced = change(stopped(), side, { station: this.fresh, transmitting: false });
          return change(replaced, other(side), { ledger: afterReaderDeath(incoming) });
        },
      );
    }
    if (this.scenario.slowReader && side === 1) {
      const toggleRoom = (station: Station): void => {
        station.room = station.room > 0 ? 0 : Infinity;
        station.roomFreed();
      };
      offer(
        () => (room > 0 ? "fills up" : "has room"),
        room === 0,
        () => this.call(world, side, "room", toggleRoom),
      );
    }
  }

  private offerTransmission(world: World, side: Side, offer: Offer): void {
    const end = world.ends[side];
    const finish = (from: World): World =>
      this.call(change(from, side, { transmitting: false }), side, "left", (station) =>
        station.transmitted(0),
      );
    if (end.transmitting)
      offer(
        () => "finishes transmitting",
        true,
        () => finish(world),
      );
    if (end.transmitting || end.channel.length === this.scenario.capacity) return;
    const step = this.table.call(end.station, "pull", (station) => station.pollTransmit(0));
    const { frame } = step;
    if (frame === undefined) return;
    const transmit = (arriving: () => string[]) => (): World => {
      const channel = [...end.channel, ...arriving()];
      const begun = this.apply(change(world, side, { channel, transmitting: true }), side, step);
      return this.scenario.slowTransmitter ? begun : finish(begun);
    };
    offer(
      () => `transmits ${spell(frame)}`,
      true,
      transmit(() => [frame]),
    );
    offer(
      () => `transmits ${spell(frame)}, which is lost`,
      false,
      transmit(() => []),
    );
    if (!this.scenario.damage) return;
    // One flipped bit stands for all header errors. Worse damage only adds the loss of frames, which is tried anyway.
    offer(
      () => `transmits ${spell(frame)}, hit in the header`,
      false,
      transmit(() => ["050100000001fc54"]),
    );
    if (frame.length > 16)
      offer(
        () => `transmits ${spell(frame)}, hit in the data`,
        false,
        transmit(() => [flipped(frame, 8)]),
      );
  }

  private offerArrival(world: World, side: Side, offer: Offer): void {
    const [frame, ...channel] = world.ends[other(side)].channel;
    if (frame === undefined) return;
    const arrive = (time: number) => (): World =>
      this.call(change(world, other(side), { channel }), side, `${time} ${frame}`, (station) =>
        station.receive(bytesOf(frame), time),
      );
    offer(() => `hears ${spell(frame)}`, true, arrive(0));
    if (this.scenario.earlyNaks && frame.startsWith(NAK_PREFIX))
      offer(() => `hears ${spell(frame)} within a round trip`, false, arrive(-1));
  }

  private offerTimeouts(world: World, side: Side, offer: Offer): void {
    const end = world.ends[side];
    const { deadline, state } = this.table.at(end.station);
    if (state !== "running" && this.mustOutlastFrames(world)) return;
    // Each unanswered keepalive sets a later time, so only two in a row are tried.
    const isEndless = this.scenario.settings.keepaliveMs !== undefined && deadline > 2 * REPLY_TIMER_MS;
    for (const time of deadline === Infinity || isEndless ? [] : new Set([deadline, REPLY_TIMER_MS])) {
      offer(
        () => `times out at ${time}`,
        true,
        () => this.call(world, side, `timeout ${time}`, (station) => station.handleTimeout(time)),
      );
    }
  }

  /** There has been a restart, and frames are on the way that a wait of a round trip would see arrive. */
  private mustOutlastFrames({ ends, restartsLeft }: World): boolean {
    const hasRestarted = restartsLeft < this.first.restartsLeft;
    return hasRestarted && !this.scenario.ignoreRoundTrip && ends.some(({ channel }) => channel.length > 0);
  }

  private call(world: World, side: Side, name: string, action: (station: Station) => unknown): World {
    return this.apply(world, side, this.table.call(world.ends[side].station, name, action));
  }

  private apply(world: World, side: Side, { station, events }: Step): World {
    let outgoing = world.ends[side].ledger;
    let incoming = world.ends[other(side)].ledger;
    const userConfirms = this.scenario.settings.acknowledge === "delivered";
    for (const event of events) {
      if (event._tag === "Message") incoming = afterDelivery(incoming, event.data, userConfirms);
      else if (event._tag === "Acknowledged") outgoing = afterAcknowledgement(outgoing, event.count);
      else if (event._tag === "Halted") outgoing = afterHalt(outgoing, event);
    }
    return change(change(world, side, { station, ledger: outgoing }), other(side), { ledger: incoming });
  }
}

const other = (side: Side): Side => (side === 0 ? 1 : 0);

const change = ({ ends, restartsLeft }: World, side: Side, changes: Partial<End>): World => ({
  restartsLeft,
  ends: side === 0 ? [{ ...ends[0], ...changes }, ends[1]] : [ends[0], { ...ends[1], ...changes }],
});
