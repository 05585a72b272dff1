import { type BufferReport, defaultIcpLinkOptions } from "@ddcmp/codec";
import { Line, type LineError, stoppedHealth } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import * as ExecutionStrategy from "effect/ExecutionStrategy";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";
import { BoardLink } from "./board-link.ts";
import type { Pool } from "./buffers.ts";
import type { ReservedLink } from "./link-changes.ts";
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
  /** In milliseconds since 1970. */
  readonly madeAt: number;
}

/** A link's place on a board, and what is in it. */
export interface Port {
  readonly name?: string | undefined;
  readonly address: string;
  readonly simulated: boolean;
  readonly settings: CheckedSettings;
  /** Given in place of opening the address. */
  readonly line?: Line;
  readonly reserved?: ReservedLink;
  link?: BoardLink;
  scope?: Scope.CloseableScope;
}

const shareOf = ({ settings, reserved }: Port): number =>
  reserved === undefined ? settings.sendBuffers + settings.receiveBuffers : 0;

/** One board: its links, its pool and its session numbers. */
export class Icp {
  readonly number: number;
  private readonly chassis: Chassis;
  private readonly ports = new Map<number, Port>();
  private total = 0;
  private readonly pool: Pool = { free: 0 };
  private readonly opening = Effect.unsafeMakeSemaphore(1);
  private lastSessionId = 0;

  constructor(number: number, chassis: Chassis) {
    const { lines, windows, linksPerBoard, simulatedPairs } = chassis.settings;
    this.number = number;
    this.chassis = chassis;
    for (let link = 0; link < linksPerBoard; link++) {
      const given = lines.get(placeName({ board: number, link }));
      const address = given ?? `sim:${chassis.cablePrefix}${number}-links-${link & ~1}-${link | 1}`;
      const window = windows.get(placeName({ board: number, link })) ?? chassis.settings.window;
      if (given !== undefined || simulatedPairs)
        this.addPort(link, {
          address,
          simulated: given === undefined,
          settings: { ...chassis.settings, window },
        });
    }
  }

  port(number: number): Port | undefined {
    return this.ports.get(number);
  }

  /** Who runs a link that takes no client. */
  reservation(number: number): ReservedLink | undefined {
    return this.ports.get(number)?.reserved;
  }

  addPort(number: number, port: Port): void {
    this.ports.set(number, port);
    this.total += shareOf(port);
    this.pool.free += shareOf(port);
  }

  /** No client can attach from now on. `evict` takes the link from the one that has. */
  removePort(number: number, evict: (link: BoardLink) => Effect.Effect<void>): Effect.Effect<void> {
    return Effect.gen(this, function* () {
      const port = this.ports.get(number);
      if (port === undefined) return;
      this.ports.delete(number);
      if (port.link !== undefined) yield* evict(port.link);
      if (port.scope !== undefined) yield* Scope.close(port.scope, Exit.void);
      this.total -= shareOf(port);
      this.pool.free -= shareOf(port);
    });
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
    if (port === undefined || port.link !== undefined || port.reserved !== undefined)
      return Effect.succeed(port?.link);
    return this.opening.withPermits(1)(
      Effect.gen(this, function* () {
        port.link ??= yield* this.open(number, port);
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
    const links = [...this.ports]
      .sort(([a], [b]) => a - b)
      .map(([number, { name, address, simulated, link, reserved }]): LinkSnapshot => {
        const status = (reserved ?? link?.driver)?.status();
        return {
          board: this.number,
          link: number,
          ...(name !== undefined && { name }),
          address,
          simulated,
          status,
          health: status?.health ?? stoppedHealth(this.chassis.madeAt),
          owner: reserved?.owner ?? link?.session?.owner.label,
          options: link?.options ?? defaultIcpLinkOptions,
          ...(link?.exceptions.snapshot() ?? { recentExceptions: [], exceptionCounts: {} }),
        };
      });
    return { board: this.number, buffers: { ...this.bufferReport(), total: this.total }, links };
  }

  private open(number: number, port: Port): Effect.Effect<BoardLink, LineError> {
    const { openLine, lineScope } = this.chassis;
    const { settings } = port;
    const place = { board: this.number, link: number };
    const make = Effect.flatMap(
      port.line === undefined ? openLine(port.address) : Effect.succeed(port.line),
      (line) =>
        Effect.provideService(
          BoardLink.make(number, this.pool, settings),
          Line,
          settings.wrapLine(line, place),
        ),
    );
    return Effect.flatMap(Scope.fork(lineScope, ExecutionStrategy.sequential), (scope) => {
      port.scope = scope;
      return Effect.onExit(Scope.extend(make, scope), (exit) =>
        exit._tag === "Failure" ? Scope.close(scope, exit) : Effect.void,
      );
    });
  }
}
