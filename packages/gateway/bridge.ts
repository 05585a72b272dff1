import type { LinkHealth, LinkOptions, LinkStatus } from "@ddcmp/link";
import type * as Duration from "effect/Duration";
import type * as Stream from "effect/Stream";
import type { BridgeNotify, FarEndStatus } from "./end.ts";
import type { FlowCounts } from "./flow.ts";
import type { BrokerFiles } from "./mqtt/broker-files.ts";
import type { FramingName } from "./socket/framing.ts";

/** How a bridge runs its links, and treats its socket or broker. With a broker, `keepalive` is 10 seconds unless given. */
export interface BridgeOptions
  extends Pick<LinkOptions, "window" | "replyTimer" | "nudge" | "keepalive">,
    BrokerFiles {
  /**
   * When a peer's message is acknowledged: once the bridge has it (the default), or once the other link's peer has
   * acknowledged it or the system has taken it for the socket. With a broker it is always `delivered`.
   */
  readonly acknowledge?: "received" | "delivered" | undefined;
  /** When one of two links restarts, restart the other, as a cable between the two peers would. */
  readonly restartBoth?: boolean | undefined;
  /** How messages are marked off on a socket. Default `length`. */
  readonly framing?: FramingName | undefined;
  /** The longest message to take from a socket or broker. Default: the line's limit, or 984 with `raw` framing. */
  readonly maxSendSize?: number | undefined;
  /** Whether a program at this IP address may use a listening socket. Default: any may. */
  readonly allows?: ((address: string) => boolean) | undefined;
  /** If the socket cannot be opened, say so and try again each second, in place of failing. */
  readonly keepTrying?: boolean | undefined;
  /** How long delivery may stand still, at a stop or restart, before what is held is given up. Default 5 seconds. */
  readonly patience?: Duration.DurationInput | undefined;
  /** What the link is called in the status that a broker is given. */
  readonly name?: string | undefined;
  /** Hears of losses, programs and the broker. Each link tells of its own health by `healthChanges`. */
  readonly notify?: BridgeNotify | undefined;
}

/** What a bridge has done so far. */
export interface BridgeReport {
  /** From the first line, and towards it. */
  readonly flows: ReadonlyArray<FlowCounts>;
  /** How often a peer halted a link. */
  readonly restarts: number;
  /** TCP connections that did not close in order, and so may have lost messages that cannot be counted. */
  readonly brokenConnections: number;
}

/** A running bridge. */
export interface Bridge {
  /** Its one or two links. */
  readonly links: ReadonlyArray<{
    readonly name: string;
    readonly healthChanges: Stream.Stream<LinkHealth>;
    status(): LinkStatus;
    /** Calls `listener`, which may not throw, at each change of health. Returns how to stop that. */
    onHealth(listener: (health: LinkHealth) => void): () => void;
  }>;
  /** The state of its socket or broker, if it has one. */
  farEnd(): FarEndStatus | undefined;
  /** It is final once the bridge's scope has closed. */
  report(): BridgeReport;
}
