import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { type LineClient, LineError } from "./line.ts";

/** For those who write a `Line`: holds its one client. @internal */
export class ClientSlot {
  /** The attached client, if any. */
  client: LineClient | undefined;
  private readonly lineName: string;

  constructor(lineName: string) {
    this.lineName = lineName;
  }

  /** An implementation of `Line.attach`. */
  readonly attach = (client: LineClient): Effect.Effect<void, LineError, Scope.Scope> =>
    Effect.acquireRelease(
      Effect.suspend(() => {
        if (this.client !== undefined) {
          return Effect.fail(
            new LineError({ reason: "in-use", message: `${this.lineName} already carries a link` }),
          );
        }
        this.client = client;
        return Effect.void;
      }),
      () =>
        Effect.sync(() => {
          this.client = undefined;
        }),
    );
}
