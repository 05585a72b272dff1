import { type BufferReport, defaultIcpLinkOptions } from "@ddcmp/codec";
import { Line, type LineError } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as ExecutionStrategy from "effect/ExecutionStrategy";
import * as Scope from "effect/Scope";
import { BoardLink } from "./board-link.ts";
import type { Pool } from "./buffers.ts";
import { type CheckedSettings, placeName } from "./settings.ts";
import type { BoardSnapshot, LinkSnapshot } from "./snapshot.ts";

/** What the boards of one `EmbeddedBoard` share. */
export interface Chassis {
  readonly settings: CheckedSettings;
  readonly openLine: (address: string) => Effect.Effect<Line, LineError, Scope.Scope>;
  /** Lines stay open until this closes. */
  readonly lineScope: Scope.Scope;
  /** Starts the name of each simulated cable. */
  readonly cablePrefix: string;
}

interface Port {
  readonly address: string;
  readonly simulated: boolean;
  link?: BoardLink;
}

/** One board: its links, its pool and its session numbers. */
export class Icp {
  readonly number: number;
  private readonly chassis: Chassis;
  private readonly ports = new Map<number, Port>();
  private readonly total: number;
  private readonly pool: Pool;
  private readonly opening = Effect.unsafeMakeSemaphore(1);
  private lastSessionId = 0;

  constructor(number: number, chassis: Chassis) {
    const { lines, linksPerBoard, simulatedPairs, sendBuffers, receiveBuffers } = chassis.settings;
    this.number = number;
    this.chassis = chassis;
    for (let link = 0; link < linksPerBoard; link++) {
      const given = lines.get(placeName({ board: number, link }));
      const address = given ?? `sim:${chassis.cablePrefix}${number}-links-${link & ~1}-${link | 1}`;
      if (given !== undefined || simulatedPairs)
        this.ports.set(link, { address, simulated: given === undefined });
    }
    this.total = this.ports.size * (sendBuffers + receiveBuffers);
    this.pool = { free: this.total };
  }

  /** The links whose lines are open. */
  get links(): BoardLink[] {
    return [...this.ports.values()].flatMap(({ link }) => link ?? []);
  }

  /** Opens the lines that were given an address. */
  readonly openLines: Effect.Effect<void, LineError> = Effect.suspend(() =>
    Effect.forEach(
      this.ports,
      ([number, port]) => (port.simulated ? Effect.void : Effect.asVoid(this.link(number))),
      {
        discard: true,
      },
    ),
  );

  /** A link, if the board has it. Its line is opened the first time. */
  link(number: number): Effect.Effect<BoardLink | undefined, LineError> {
    const port = this.ports.get(number);
    if (port === undefined || port.link !== undefined) return Effect.succeed(port?.link);
    return this.opening.withPermits(1)(
      Effect.gen(this, function* () {
        port.link ??= yield* this.open(number, port.address);
        return port.link;
      }),
    );
  }

  /** Numbers go round, so that a request for a session that has ended does not reach the next one. */
  newSessionId(): number {
    const taken = this.links.map(({ session }) => session?.id);
    do this.lastSessionId = (this.lastSessionId % 0xffff) + 1;
    while (taken.includes(this.lastSessionId));
    return this.lastSessionId;
  }

  bufferReport(): BufferReport {
    const counts = this.links.map(({ buffers, driver }) => {
      const { queued, outstanding } = driver.status();
      return { ...buffers.queues, unsent: queued - outstanding, outstanding };
    });
    const sum = (queue: keyof (typeof counts)[number]): number =>
      counts.reduce((total, link) => total + link[queue], 0);
    return {
      bufferSize: this.chassis.settings.bufferSize,
      free: this.pool.free,
      generalClientQueue: sum("toClient"),
      clientInputQueue: sum("unsent"),
      linkInputQueue: sum("heldBack"),
      linkOutputQueue: sum("outstanding"),
      finalAckQueue: sum("finalAck"),
    };
  }

  snapshot(): Omit<BoardSnapshot, "channels"> {
    const links = [...this.ports].map(
      ([number, { address, simulated, link }]): LinkSnapshot => ({
        board: this.number,
        link: number,
        address,
        simulated,
        status: link?.driver.status(),
        owner: link?.session?.owner.label,
        options: link?.options ?? defaultIcpLinkOptions,
        ...(link?.exceptions.snapshot() ?? { recentExceptions: [], exceptionCounts: {} }),
      }),
    );
    return { board: this.number, buffers: { ...this.bufferReport(), total: this.total }, links };
  }

  private open(number: number, address: string): Effect.Effect<BoardLink, LineError> {
    const { settings, openLine, lineScope } = this.chassis;
    const place = { board: this.number, link: number };
    const window = settings.windows.get(placeName(place)) ?? settings.window;
    const make = Effect.flatMap(openLine(address), (line) =>
      Effect.provideService(
        BoardLink.make(number, this.pool, { ...settings, window }),
        Line,
        settings.wrapLine(line, place),
      ),
    );
    return Effect.flatMap(Scope.fork(lineScope, ExecutionStrategy.sequential), (scope) =>
      Effect.onExit(Scope.extend(make, scope), (exit) =>
        exit._tag === "Failure" ? Scope.close(scope, exit) : Effect.void,
      ),
    );
  }
}
