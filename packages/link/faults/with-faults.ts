import { encodeFrame, type Frame, type ReceivedFrame } from "@ddcmp/codec";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { Line, LineClient, LineError } from "../line/line.ts";
import type { Direction } from "../line/tap.ts";
import { wrapLine } from "../line/wrap.ts";
import { checkWholeNumber } from "../station/settings.ts";
import { Timers } from "../timers.ts";
import { FaultPath } from "./fault-path.ts";
import { checkChoice, checkKeys, DIRECTIONS, FrameFault } from "./frame-fault.ts";
import type { ArmedFault, FrameSelector, LineFaults, NoiseOptions } from "./line-faults.ts";
import { Noise } from "./noise.ts";

const MOST_INJECTED = 1024;
/** After this much silence, a half-received frame is passed on, so that the link can give up on it. */
const HOLD_MS = 250;

/** A frame that a fault has struck. */
export interface FaultReport {
  readonly direction: Direction;
  readonly harm: "dropped" | "damaged";
  readonly frame: ReceivedFrame;
}

/** A line with faults to set. */
export interface FaultyLine extends Line {
  readonly faults: LineFaults;
}

const armed = (counters: ReadonlyArray<{ readonly hits: number }>, cancel: () => void): ArmedFault => ({
  get hits() {
    return counters.reduce((sum, { hits }) => sum + hits, 0);
  },
  cancel,
});

class Injector {
  readonly cuts = new Set<{ hits: number }>();
  private readonly paths: Record<Direction, FaultPath>;
  private readonly injected: Uint8Array[] = [];
  private injectedIsLeaving = false;
  private client: LineClient | undefined;
  private readonly line: Line;

  constructor(line: Line, observe: (report: FaultReport) => void) {
    const path = (direction: Direction): FaultPath =>
      new FaultPath((harm, frame) => observe({ direction, harm, frame }));
    this.line = line;
    this.paths = { sent: path("sent"), received: path("received") };
  }

  readonly faults: LineFaults = {
    drop: (frames = {}) => this.strikeFrames(frames, "drop"),
    damage: (frames = {}) => {
      checkKeys(frames, ["direction", "kind", "where", "nth", "count", "part"]);
      const { part = "data", ...selector } = frames;
      return this.strikeFrames(selector, checkChoice("part", part, ["header", "data"]));
    },
    noise: (options) => this.addNoise(options),
    dropCarrier: () => {
      const cut = { hits: 0 };
      this.changeCuts(() => this.cuts.add(cut));
      return armed([cut], () => this.changeCuts(() => this.cuts.delete(cut)));
    },
    inject: (direction, frame) => this.inject(checkChoice("direction", direction, DIRECTIONS), frame),
    clear: () => {
      for (const path of Object.values(this.paths)) {
        path.frameFaults.clear();
        path.noises.clear();
      }
      this.changeCuts(() => this.cuts.clear());
    },
  };

  readonly attach = (client: LineClient): Effect.Effect<void, LineError, Scope.Scope> =>
    Effect.gen(this, function* () {
      const timers = yield* Timers.make;
      const silence = timers.alarm(() => this.release(client));
      yield* this.line.attach({
        receive: (bytes) => {
          const { received } = this.paths;
          if (this.isLostToCut()) return;
          const kept = received.carry(bytes, this.line.traits.framed);
          silence.set(received.isHolding ? timers.now() + HOLD_MS : Infinity);
          if (kept.length > 0) client.receive(kept);
        },
        pull: (budget) => this.pull(client, budget),
        sent: () => {
          if (!this.injectedIsLeaving) client.sent();
        },
        carrier: (present) => {
          this.release(client);
          if (this.cuts.size === 0) client.carrier(present);
        },
        fault: (fault) => client.fault(fault),
        statusChanged: () => client.statusChanged?.(),
        turn: () => client.turn?.(),
      });
      this.client = client;
      yield* Effect.addFinalizer(() =>
        Effect.sync(() => {
          this.client = undefined;
          this.paths.received.release();
        }),
      );
    });

  private pull(client: LineClient, budget: number): Uint8Array | undefined {
    const own = this.injected.shift();
    this.injectedIsLeaving = own !== undefined;
    if (own !== undefined) return own;
    for (let bytes = client.pull(budget); bytes !== undefined; bytes = client.pull(budget)) {
      const kept = this.isLostToCut() ? undefined : this.paths.sent.carry(bytes, true);
      if (kept !== undefined && kept.length > 0) return kept;
      // The client must believe that it left, or its reply timer would never start.
      client.sent();
    }
    return undefined;
  }

  private release(client: LineClient): void {
    const held = this.paths.received.release();
    if (held.length > 0) client.receive(held);
  }

  private isLostToCut(): boolean {
    for (const cut of this.cuts) cut.hits++;
    return this.cuts.size > 0;
  }

  private changeCuts(change: () => void): void {
    const wasCut = this.cuts.size > 0;
    change();
    if (wasCut === this.cuts.size > 0 || this.client === undefined || !this.line.status().carrier) return;
    this.release(this.client);
    this.client.carrier(wasCut);
  }

  private strikeFrames(selector: FrameSelector, harm: "drop" | "header" | "data"): ArmedFault {
    const fault = new FrameFault(selector, harm);
    const { frameFaults } = this.paths[fault.direction];
    frameFaults.add(fault);
    return armed([fault], () => frameFaults.delete(fault));
  }

  private addNoise(options: NoiseOptions): ArmedFault {
    checkKeys(options, ["bitErrorRate", "direction", "seed"]);
    const { bitErrorRate, direction, seed = 1 } = options;
    checkWholeNumber("seed", seed, 0, 2 ** 32 - 1);
    const ways = direction === undefined ? DIRECTIONS : [checkChoice("direction", direction, DIRECTIONS)];
    const noises = ways.map((way) => {
      const noise = new Noise(bitErrorRate, way === "sent" ? seed : ~seed);
      this.paths[way].noises.add(noise);
      return noise;
    });
    return armed(noises, () => {
      for (const noise of noises) for (const way of ways) this.paths[way].noises.delete(noise);
    });
  }

  private inject(direction: Direction, frame: Frame | Uint8Array): void {
    const bytes = frame instanceof Uint8Array ? Uint8Array.from(frame) : encodeFrame(frame);
    if (bytes.length === 0 || this.isLostToCut()) return;
    if (direction === "received") {
      this.client?.receive(bytes);
      return;
    }
    if (this.injected.length >= MOST_INJECTED) {
      throw new RangeError(`${MOST_INJECTED} injected frames are already waiting for ${this.line.name}`);
    }
    this.injected.push(bytes);
    this.line.wake();
  }
}

/**
 * Wraps any line so that faults can be set on it. `observe` hears of each frame that is dropped or damaged.
 *
 * @example
 * const faulty = withFaults(line);
 * faulty.faults.drop({ kind: "DATA", nth: 3 });
 * faulty.faults.noise({ bitErrorRate: 1e-4, seed: 7 });
 */
export const withFaults = (line: Line, observe: (report: FaultReport) => void = () => {}): FaultyLine => {
  const { attach, cuts, faults } = new Injector(line, observe);
  return {
    ...wrapLine(line, () => ({})),
    attach,
    faults,
    status: () =>
      cuts.size === 0 ? line.status() : { ...line.status(), carrier: false, detail: "cut by a fault" },
  };
};
