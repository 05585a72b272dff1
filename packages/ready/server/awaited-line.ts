import { keepOpening } from "@ddcmp/gateway";
import {
  type Line,
  type LineClient,
  type LineError,
  type LineSettings,
  type LineStatus,
  type LineTraits,
  parseLineAddress,
} from "@ddcmp/link";
import { LARGEST_FRAMER_MESSAGE } from "@ddcmp/transport-serial";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import * as ExecutionStrategy from "effect/ExecutionStrategy";
import * as Scope from "effect/Scope";

const DEFAULT_PORT_RATE = 9600;

/** A link is built on its line's traits, so they are needed before the line opens. These kinds also have a rate. */
const PORT_TRAITS: Readonly<Record<string, LineTraits>> = {
  serial: { modes: ["async"], framed: false },
  rfc2217: { modes: ["async"], framed: false },
  framer: { modes: ["sync"], framed: true, maxMessageSize: LARGEST_FRAMER_MESSAGE },
};
const NETWORK_TRAITS: LineTraits = { modes: ["sync", "async"], framed: false };

/** Stands in for a line that cannot be opened yet. It has no carrier, and passes on what it was told once it can. */
class AwaitedLine implements Line {
  readonly name: string;
  real: Line | undefined;
  private problem = "it has not been opened";
  private attached: { readonly client: LineClient; readonly scope: Scope.Scope } | undefined;
  private settings: LineSettings = {};
  private dtr = false;
  private readonly expected: LineTraits;
  private readonly rate: number | undefined;

  constructor(name: string) {
    const address = Either.getOrUndefined(parseLineAddress(name));
    const port = PORT_TRAITS[address?.scheme ?? ""];
    const takesTurns =
      address?.options.has("role") || address?.options.get("duplex")?.toLowerCase() === "half";
    this.name = name;
    this.expected = { ...(port ?? NETWORK_TRAITS), takesTurns };
    this.rate = Number(address?.options.get("rate")) || (port && DEFAULT_PORT_RATE);
  }

  get traits(): LineTraits {
    return this.real?.traits ?? this.expected;
  }

  status(): LineStatus {
    return this.real?.status() ?? { carrier: false, isAbsent: true, rate: this.rate, detail: this.problem };
  }

  attach(client: LineClient): Effect.Effect<void, LineError, Scope.Scope> {
    return Effect.gen(this, function* () {
      if (this.real !== undefined) return yield* this.real.attach(client);
      this.attached = { client, scope: yield* Scope.fork(yield* Effect.scope, ExecutionStrategy.sequential) };
    });
  }

  wake(): void {
    this.real?.wake();
  }

  configure(settings: LineSettings): Effect.Effect<void, LineError> {
    return Effect.suspend(() => {
      this.settings = { ...this.settings, ...settings };
      return this.real?.configure(settings) ?? Effect.void;
    });
  }

  setDtr(high: boolean): Effect.Effect<void> {
    return Effect.suspend(() => {
      this.dtr = high;
      return this.real?.setDtr(high) ?? Effect.void;
    });
  }

  failed({ message }: LineError): void {
    this.problem = `trying to open it each second. ${message}`;
    this.attached?.client.statusChanged?.();
  }

  opened(real: Line): Effect.Effect<void, LineError> {
    return Effect.gen(this, function* () {
      if (Object.keys(this.settings).length > 0) yield* real.configure(this.settings);
      if (this.attached !== undefined)
        yield* Scope.extend(real.attach(this.attached.client), this.attached.scope);
      this.real = real;
      if (real.status().carrier) this.attached?.client.carrier(true);
      this.attached?.client.statusChanged?.();
      if (this.dtr) yield* real.setDtr(true);
      real.wake();
    });
  }
}

/** Opens a line. If that fails, it gives one that has no carrier, and says why, until a later try succeeds. */
export const openOrAwait = (
  name: string,
  open: Effect.Effect<Line, LineError, Scope.Scope>,
): Effect.Effect<Line, never, Scope.Scope> =>
  Effect.suspend(() => {
    const line = new AwaitedLine(name);
    const trying = keepOpening(
      Effect.flatMap(open, (real) => line.opened(real)),
      (error) => line.failed(error),
    );
    return Effect.map(trying, () => line.real ?? line);
  });
