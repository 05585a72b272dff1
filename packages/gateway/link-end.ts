import { type DriverEvent, Line, type LineError, LinkDriver, type StationSettings } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { EndOptions } from "./end.ts";

export interface LinkEndOptions extends EndOptions {
  readonly settings: Partial<StationSettings> & Pick<StationSettings, "window">;
  /** The link has halted, and stays so until `start`. */
  readonly onHalt: (end: LinkEnd) => void;
}

const HALTS = {
  stopped: "the bridge stopped the link",
  "peer-restarted": "the peer restarted the link",
  "peer-in-maintenance": "the peer is in maintenance mode",
} as const;

/** One link of a bridge. It acknowledges only what its inbound flow has room for, or has delivered. */
export class LinkEnd {
  readonly options: LinkEndOptions;
  /** How often the peer has halted the link. */
  restarts = 0;
  driver!: LinkDriver;
  private readonly confirm: (() => void) | undefined;
  private hasRefused = false;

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
      inbound.onFailure = () => end.disappoint();
      outbound.onMessages = () => end.sendWaiting();
      end.start();
      yield* line.setDtr(true);
      return end;
    });
  }

  private constructor(options: LinkEndOptions) {
    this.options = options;
    this.confirm = options.settings.acknowledge === "delivered" ? () => this.driver.confirm(1) : undefined;
  }

  get isUp(): boolean {
    return this.driver.state === "running" && this.driver.line.status().carrier;
  }

  start(): void {
    this.driver.start(this.options.settings);
  }

  /** A restart is DDCMP's only way to tell a sender that a message's fate is unknown. */
  private disappoint(): void {
    if (this.driver.state !== "running") return;
    this.options.notify(
      "restarting the link, so that the peer learns which messages are unconfirmed",
      "warn",
    );
    this.driver.halt("a message could not be passed on, so the link is restarted");
    this.options.onHalt(this);
  }

  /** The rest stay in the flow, from where they can still go back to their sender. */
  private sendWaiting(): void {
    const { outbound, settings } = this.options;
    if (this.driver.state !== "running") return;
    for (const message of outbound.give(settings.window - outbound.underWay)) this.driver.send(message);
  }

  private handle(events: ReadonlyArray<DriverEvent>): void {
    const { inbound, outbound } = this.options;
    for (const event of events) {
      if (event._tag === "Message") this.received(event.data);
      else if (event._tag === "Acknowledged") outbound.deliver(event.count);
      else if (event._tag === "Halted") this.halted(event);
      else if (event._tag === "Refused" && event.reason === "too-long") this.refused();
    }
    inbound.onMessages();
    this.sendWaiting();
  }

  /** The peer offers the same message again and again. */
  private refused(): void {
    if (!this.hasRefused)
      this.options.notify(
        "refused a message that is too long for the other line; the peer still holds it",
        "warn",
      );
    this.hasRefused = true;
  }

  private received(message: Uint8Array): void {
    const { inbound } = this.options;
    this.hasRefused = false;
    if (message.length > 0) {
      inbound.take(message, this.confirm);
      return;
    }
    inbound.turnAway("DDCMP forbids sending an empty message");
    if (this.confirm !== undefined) inbound.acknowledgeInTurn(this.confirm);
  }

  private halted({ reason, transmitted }: Extract<DriverEvent, { _tag: "Halted" }>): void {
    const { inbound, outbound, onHalt } = this.options;
    inbound.disown(HALTS[reason]);
    this.driver.confirm(this.driver.unconfirmed);
    outbound.recall(transmitted, `${HALTS[reason]} before they were acknowledged`);
    if (reason === "stopped") return;
    if (reason === "peer-in-maintenance") inbound.turnAway("maintenance messages are not bridged");
    this.restarts++;
    onHalt(this);
  }
}
