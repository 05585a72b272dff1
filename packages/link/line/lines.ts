import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import type * as Scope from "effect/Scope";
import { type LineAddress, parseLineAddress } from "./address.ts";
import { type Line, LineError } from "./line.ts";

/** One kind of line address, and how to open it. */
export interface LineScheme {
  readonly scheme: string;
  /** Its form, such as `tcp://HOST:PORT`. */
  readonly usage: string;
  readonly open: (address: LineAddress) => Effect.Effect<Line, LineError, Scope.Scope>;
}

/** Opens lines by address. */
export interface Lines {
  open(address: string): Effect.Effect<Line, LineError, Scope.Scope>;
}

const fromSchemes = (schemes: ReadonlyArray<LineScheme>): Lines => ({
  open: (text) => {
    const refuse = (cause: string): Effect.Effect<never, LineError> => {
      const message = `${cause}. The forms are ${schemes.map(({ usage }) => usage).join(", ")}`;
      return Effect.fail(new LineError({ reason: "bad-address", message }));
    };
    const address = parseLineAddress(text);
    if (Either.isLeft(address)) return refuse(address.left.message);
    const scheme = schemes.find((candidate) => candidate.scheme === address.right.scheme);
    return scheme?.open(address.right) ?? refuse(`Unknown kind of line "${address.right.scheme}"`);
  },
});

/** The tag of the `Lines` service, and `Lines.fromSchemes` to make one. */
export const Lines: Context.Tag<Lines, Lines> & { readonly fromSchemes: typeof fromSchemes } = Object.assign(
  Context.GenericTag<Lines>("@ddcmp/link/Lines"),
  { fromSchemes },
);
