import type { ArmedFault, LineFaults } from "@ddcmp/link";
import { showValue } from "./arguments.ts";

/** A script may arm faults for months, so only this many that have not fired are remembered. */
const MOST_REMEMBERED = 100;

/** A link's faults, with a record of those that never struck. A test whose fault missed has tested nothing. */
export class ArmedFaults {
  readonly faults: LineFaults;
  private waiting: Array<{ readonly call: string; readonly fault: ArmedFault }> = [];

  constructor(faults: LineFaults) {
    this.faults = {
      drop: (frames) => this.remember("drop", frames, faults.drop(frames)),
      damage: (frames) => this.remember("damage", frames, faults.damage(frames)),
      noise: (options) => this.remember("noise", options, faults.noise(options)),
      dropCarrier: () => faults.dropCarrier(),
      inject: (direction, frame) => faults.inject(direction, frame),
      clear: () => faults.clear(),
    };
  }

  /** The calls that armed them. */
  get unfired(): string[] {
    return this.waiting.flatMap(({ call, fault }) => (fault.hits === 0 ? call : []));
  }

  private remember(name: string, options: object | undefined, fault: ArmedFault): ArmedFault {
    const fields = Object.entries(options ?? {}).map(([field, value]) => `${field}: ${showValue(value)}`);
    this.waiting = this.waiting.filter((each) => each.fault.hits === 0).slice(1 - MOST_REMEMBERED);
    this.waiting.push({ call: `${name}(${options ? `{ ${fields.join(", ")} }` : ""})`, fault });
    return fault;
  }
}
