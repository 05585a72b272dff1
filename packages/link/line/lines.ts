import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Either from "effect/Either";
import type * as Scope from "effect/Scope";
import { openSharing } from "../turns/open-shared.ts";
import { readTurnAddress } from "../turns/turn-address.ts";
import { type LineAddress, parseLineAddress } from "./address.ts";
import { type Line, LineError } from "./line.ts";
import { suggestAddress } from "./suggest.ts";

/** One kind of line address, and how to open it. */
export interface LineScheme {
  readonly scheme: string;
  /** Its form, such as `tcp://HOST:PORT`. */
  readonly usage: string;
  readonly open: (address: LineAddress) => Effect.Effect<Line, LineError, Scope.Scope>;
  /** Fails as `open` would for a bad address, but opens nothing. */
  readonly check?: (address: LineAddress) => Effect.Effect<unknown, LineError>;
}

/** Opens lines by address. */
export interface Lines {
  open(address: string): Effect.Effect<Line, LineError, Scope.Scope>;
  /** Fails as `open` would for a bad address, but opens nothing. */
  check?(address: string): Effect.Effect<void, LineError>;
}

const fromSchemes = (schemes: ReadonlyArray<LineScheme>): Lines => {
  const find = (text: string): Effect.Effect<readonly [LineScheme, LineAddress], LineError> => {
    const refuse = (cause: string): Effect.Effect<never, LineError> => {
      const meant = suggestAddress(text);
      const message = `${cause}. ${meant === undefined ? "" : `Did you mean "${meant}"? `}The forms are ${schemes.map(({ usage }) => usage).join(", ")}`;
      return Effect.fail(new LineError({ reason: "bad-address", message }));
    };
    const address = parseLineAddress(text);
    if (Either.isLeft(address)) return refuse(address.left.message);
    const scheme = schemes.find((candidate) => candidate.scheme === address.right.scheme);
    if (scheme === undefined) return refuse(`Unknown kind of line "${address.right.scheme}"`);
    return Effect.succeed([scheme, address.right]);
  };
  return {
    open: (text) =>
      Effect.flatMap(find(text), ([scheme, address]) =>
        openSharing(address, scheme, (medium) => scheme.open(medium)),
      ),
    check: (text) =>
      Effect.flatMap(find(text), ([scheme, address]) =>
        Effect.flatMap(readTurnAddress(address), ({ medium }) =>
          Effect.asVoid(scheme.check?.(medium) ?? Effect.void),
        ),
      ),
  };
};

/**
 * Takes turns above `lines`, which then opens only the medium. So `Lines` that trace or capture see a shared line once,
 * with its real frames, and not each station's part of it.
 *
 * @internal
 */
export const shareLines = (lines: Lines): Lines => ({
  ...lines,
  open: (text) =>
    Either.match(parseLineAddress(text), {
      onLeft: () => lines.open(text),
      onRight: (address) => openSharing(address, lines, (medium) => lines.open(medium.text)),
    }),
});

/** The tag of the `Lines` service, and `Lines.fromSchemes` to make one. */
export const Lines: Context.Tag<Lines, Lines> & { readonly fromSchemes: typeof fromSchemes } = Object.assign(
  Context.GenericTag<Lines>("@ddcmp/link/Lines"),
  { fromSchemes },
);
