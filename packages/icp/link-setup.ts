import { defaultIcpLinkOptions, type IcpLinkOptions, icpLinkRates } from "@ddcmp/codec";
import { type Line, LineError, type LineMode } from "@ddcmp/link";
import * as Effect from "effect/Effect";

const nearest = (rates: ReadonlyArray<number>, rate: number): number =>
  rates.reduce((best, next) =>
    Math.abs(Math.log(next / rate)) < Math.abs(Math.log(best / rate)) ? next : best,
  );

/** A link's options, kept in step with its line. */
export class LinkSetup {
  readonly defaults: IcpLinkOptions;
  options: IcpLinkOptions;
  private readonly line: Line;
  private readonly acceptSync: boolean;
  /** The rate that the line opened with, if it has one. */
  private readonly ownRate: number | undefined;
  /** What the line was last told. */
  private told: Pick<IcpLinkOptions, "rate" | "lineMode" | "clockSource">;

  constructor(line: Line, acceptSync: boolean) {
    const [lineMode] = line.traits.modes;
    const { rate, clockSource = defaultIcpLinkOptions.clockSource } = line.status();
    this.line = line;
    this.acceptSync = acceptSync;
    this.ownRate = rate;
    this.told = { lineMode, clockSource, rate: rate ?? defaultIcpLinkOptions.rate };
    this.defaults = {
      ...defaultIcpLinkOptions,
      ...this.told,
      rate: nearest(icpLinkRates[lineMode], this.told.rate),
    };
    this.options = this.defaults;
  }

  /** Tells the line only what has changed, so that the rest stays as its address has it. */
  apply(next: IcpLinkOptions): Effect.Effect<void, LineError> {
    return Effect.gen(this, function* () {
      const { line, told } = this;
      const wanted = {
        rate: this.rateFor(next),
        lineMode: yield* this.modeFor(next),
        clockSource: next.clockSource,
      };
      const changes = {
        ...(wanted.rate !== told.rate && { rate: wanted.rate }),
        ...(wanted.lineMode !== told.lineMode && { lineMode: wanted.lineMode }),
        ...(wanted.clockSource !== told.clockSource && { clockSource: wanted.clockSource }),
      };
      if (Object.keys(changes).length > 0) yield* line.configure(changes);
      this.told = wanted;
      this.options = next;
    });
  }

  private modeFor({ lineMode }: IcpLinkOptions): Effect.Effect<LineMode, LineError> {
    const { name, traits } = this.line;
    if (traits.modes.includes(lineMode)) return Effect.succeed(lineMode);
    if (lineMode === "sync" && this.acceptSync) return Effect.succeed("async");
    const remedy = lineMode === "sync" ? "; acceptSync lets the link take that option all the same" : "";
    return new LineError({ reason: "unsupported", message: `${name} has no ${lineMode} mode${remedy}` });
  }

  private rateFor({ rate, lineMode, clockSource }: IcpLinkOptions): number {
    const { ownRate } = this;
    // Section 3.1: under an external clock a program need not set the rate. Only a line without one takes it then.
    if (ownRate === undefined) return rate;
    if (lineMode === "sync" && clockSource === "external") return ownRate;
    // Table 3-1 may lack the line's own rate, so the default rate stands for it.
    return rate === this.defaults.rate ? ownRate : rate;
  }
}
