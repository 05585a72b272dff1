import { type DriverEvent, Line, type LineError, LinkDriver, type StationSettings } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { Flows } from "./flow.ts";

export interface LinkEndOptions extends Flows {
  readonly name: string;
  readonly settings: Partial<StationSettings>;
  readonly notify: (notice: string) => void;
  /** The peer has halted the link, which stays halted until `start`. */
  readonly onHalt: (end: LinkEnd) => void;
}

const HALTS = {
  stopped: "the bridge stopped the link",
  "peer-restarted": "the peer restarted the link",
  "peer-in-maintenance": "the peer is in maintenance mode",
} as const;

/** One link of a bridge. It acknowledges only what its inbound flow has room for. */
export class LinkEnd {
  readonly options: LinkEndOptions;
  /** How often the peer has halted the link. */
  restarts = 0;
  driver!: LinkDriver;
  private said: string | undefined;

  /** When the scope closes, the link halts and DTR drops. */
  static make(line: Line, options: LinkEndOptions): Effect.Effect<LinkEnd, LineError, Scope.Scope> {
    return Effect.gen(function* () {
      const end = new LinkEnd(options);
      const { inbound, outbound } = options;
      yield* Effect.addFinalizer(() => line.setDtr(false));
      const user = {
        handle: (events: ReadonlyArray<DriverEvent>) => end.handle(events),
        room: () => inbound.room,
      };
      end.driver = yield* Effect.provideService(LinkDriver.make(user), Line, line);
      inbound.onRoom = () => end.driver.roomFreed();
      outbound.onMessages = () => end.sendWaiting();
      end.start();
      yield* line.setDtr(true);
      return end;
    });
  }

  private constructor(options: LinkEndOptions) {
    this.options = options;
  }

  start(): void {
    this.driver.start(this.options.settings);
  }

  /** Says why the link is not up, if that is news. */
  tellWaiting(): void {
    const { diagnosis } = this.driver.status();
    if (diagnosis === undefined) return;
    // The count of garbage bytes grows, and is no news.
    this.tell(
      `waiting for a peer: ${diagnosis.message}`,
      diagnosis.cause === "garbage" ? "garbage" : undefined,
    );
  }

  private tell(words: string, news = words): void {
    if (news !== this.said) this.options.notify(`${this.options.name}: ${words}`);
    this.said = news;
  }

  private sendWaiting(): void {
    if (this.driver.state !== "running") return;
    for (const message of this.options.outbound.waiting.splice(0)) this.driver.send(message);
  }

  private handle(events: ReadonlyArray<DriverEvent>): void {
    const { inbound, outbound } = this.options;
    for (const event of events) {
      if (event._tag === "Message") {
        if (event.data.length > 0) inbound.take(event.data);
        else inbound.turnAway("DDCMP forbids sending an empty message");
      } else if (event._tag === "Acknowledged") outbound.deliver(event.count);
      else if (event._tag === "Halted") this.halted(event);
      else if (event._tag === "Started") this.tell("the link is running");
      else if (event._tag === "Carrier" && this.driver.state === "running") {
        this.tell(event.present ? "carrier is back" : "carrier lost; waiting for it to return");
      } else if (event._tag === "Threshold" && event.kind === "reps-sent") {
        this.tell("the peer is not answering; still asking");
      } else if (event._tag === "Refused" && event.reason === "too-long") {
        this.tell("refused a message that is too long for the other line; the peer still holds it");
      }
    }
    inbound.onMessages();
    this.sendWaiting();
  }

  private halted({ reason, unconfirmed, transmitted }: Extract<DriverEvent, { _tag: "Halted" }>): void {
    const { inbound, outbound, onHalt } = this.options;
    outbound.waiting.unshift(...unconfirmed.slice(transmitted));
    outbound.lose("inDoubt", transmitted, `${HALTS[reason]} before they were acknowledged`);
    if (reason === "stopped") return;
    if (reason === "peer-in-maintenance") inbound.turnAway("maintenance messages are not bridged");
    this.restarts++;
    this.tell(HALTS[reason]);
    onHalt(this);
  }
}
