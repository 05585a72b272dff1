import { fromHex, toHex } from "@ddcmp/codec";
import { Station, type StationEvent } from "@ddcmp/link";
import * as Either from "effect/Either";

/** Parts that would make every state differ: counts, and the lookahead, which does nothing while frames take no time. */
const BOOKKEEPING = new Set(["counters", "errorsInARow", "symptoms", "awaitsAnswer", "lookahead"]);

export const copy = <Value>(value: Value, copies = new Map<unknown, unknown>()): Value => {
  if (value instanceof Uint8Array) return value.slice() as Value;
  if (typeof value !== "object" || value === null) return value;
  if (copies.has(value)) return copies.get(value) as Value;
  const twin = Array.isArray(value) ? [] : Object.create(Object.getPrototypeOf(value));
  copies.set(value, twin);
  for (const [name, field] of Object.entries(value)) twin[name] = copy(field, copies);
  return twin;
};

export const fingerprint = (station: object): string =>
  JSON.stringify(station, (name, value: unknown) => {
    if (BOOKKEEPING.has(name)) return undefined;
    return value instanceof Uint8Array ? toHex(value) : value === Infinity ? "infinity" : value;
  });

/** What one call did to a station. */
export interface Step {
  readonly station: number;
  readonly events: ReadonlyArray<StationEvent>;
  readonly frame: string | undefined;
}

/**
 * Numbers the states of real `Station`s, and remembers each call's result. A station is pure, so the same call in the
 * same state need be made only once.
 */
export class StationTable {
  private readonly stations: Station[] = [];
  private readonly numbers = new Map<string, number>();
  private readonly steps: Array<Map<string, Step>> = [];

  add(station: Station): number {
    const key = fingerprint(station);
    const known = this.numbers.get(key);
    if (known !== undefined) return known;
    this.numbers.set(key, this.stations.length);
    this.steps.push(new Map());
    return this.stations.push(station) - 1;
  }

  /** For reading only. */
  at(number: number): Station {
    return this.stations[number] as Station;
  }

  /** `name` must tell this call from every other. */
  call(number: number, name: string, action: (station: Station) => unknown): Step {
    const steps = this.steps[number] as Map<string, Step>;
    const known = steps.get(name);
    if (known !== undefined) return known;
    const station = copy(this.at(number));
    const result = action(station);
    const events = station.takeEvents();
    const step = {
      events,
      station: this.add(station),
      frame: result instanceof Uint8Array ? toHex(result) : undefined,
    };
    steps.set(name, step);
    return step;
  }
}

export const bytesOf = (frame: string): Uint8Array => Either.getOrThrow(fromHex(frame));

/** A running station whose next message, each way, has the number `exchanged + 1`. */
export const runningStation = (
  settings: ConstructorParameters<typeof Station>[0],
  exchanged: number,
): Station => {
  const station = new Station(settings);
  station.start();
  // A station whose line is looped back starts with itself, and acknowledges its own messages.
  for (let sent = 0; sent <= exchanged; sent++) {
    if (sent > 0) station.send(Uint8Array.of(0));
    for (let bytes = station.pollTransmit(0); bytes !== undefined; bytes = station.pollTransmit(0)) {
      station.transmitted(0);
      station.receive(bytes, 0);
      station.confirm(station.unconfirmed);
    }
  }
  station.takeEvents();
  return station;
};
