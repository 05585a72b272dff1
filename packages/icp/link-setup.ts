import { defaultIcpLinkOptions, type IcpLinkOptions, icpLinkRates } from "@ddcmp/codec";
import { type Line, LineError } from "@ddcmp/link";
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
  /** The rate that the line opened with. Table 3-1 may lack it, so the default rate stands for it. */
  private readonly ownRate: number;

  constructor(line: Line) {
    const [lineMode] = line.traits.modes;
    this.line = line;
    this.ownRate = line.status().rate ?? defaultIcpLinkOptions.rate;
    this.defaults = {
      ...defaultIcpLinkOptions,
      lineMode,
      clockSource: line.status().clockSource ?? defaultIcpLinkOptions.clockSource,
      rate: nearest(icpLinkRates[lineMode], this.ownRate),
    };
    this.options = this.defaults;
  }

  /** Tells the line only what has changed, so that the rest stays as its address has it. */
  apply(next: IcpLinkOptions): Effect.Effect<void, LineError> {
    return Effect.gen(this, function* () {
      const { line, options } = this;
      if (!line.traits.modes.includes(next.lineMode)) {
        const message = `${line.name} has no ${next.lineMode} mode`;
        return yield* new LineError({ reason: "unsupported", message });
      }
      const rate = next.rate === this.defaults.rate ? this.ownRate : next.rate;
      const changes = {
        ...(next.rate !== options.rate && { rate }),
        ...(next.lineMode !== options.lineMode && { lineMode: next.lineMode }),
        ...(next.clockSource !== options.clockSource && { clockSource: next.clockSource }),
      };
      if (Object.keys(changes).length > 0) yield* line.configure(changes);
      this.options = next;
    });
  }
}
