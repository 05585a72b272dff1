import { encodeMop } from "@ddcmp/codec";
import { count } from "@ddcmp/codec/plain";
import type { Session } from "@ddcmp/dli";
import type { Link } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { ADDRESS_SPACE } from "./addresses.ts";
import { fileError, type MopError } from "./errors.ts";
import { Dumper, type DumperEvent, type MopDumpResult } from "./machines/dumper.ts";
import type { MopNotice } from "./machines/machine.ts";
import { openChannel } from "./shell/channel.ts";
import { drive } from "./shell/drive.ts";
import { DumpFile } from "./shell/dump-file.ts";
import { checkPatience, type MopOptions, whole } from "./shell/options.ts";

/** What happens during a dump. */
export type MopDumpEvent = DumperEvent | MopNotice;

/** What to dump, and how. */
export interface MopDumpOptions<E = never, R = never> extends MopOptions {
  /** The first address. Default 0. */
  readonly address?: number;
  /** How many bytes. Default: to the end of the target's memory. */
  readonly length?: number;
  /** The next block is asked for only when this has finished. */
  readonly onEvent?: (event: MopDumpEvent) => Effect.Effect<void, E, R> | undefined;
}

/** A target may boot once it hears that the dump is complete, so `secure` comes first. */
const dump = <E, R>(
  link: Link | Session,
  options: MopDumpOptions<E, R>,
  secure: Effect.Effect<void, MopError>,
): Effect.Effect<MopDumpResult, MopError | E, R> =>
  Effect.gen(function* () {
    const { length, onEvent = () => undefined } = options;
    const patience = yield* checkPatience(options);
    const address = yield* whole("address", options.address ?? 0, 0, ADDRESS_SPACE - 1);
    if (length !== undefined) yield* whole("length", length, 1, ADDRESS_SPACE - address);
    const channel = yield* openChannel(link);
    const limits = { ...patience, maxMessageSize: channel.maxMessageSize, byteMs: channel.byteMs };
    const result = yield* drive(channel, new Dumper(limits, { address, length }), onEvent);
    yield* secure;
    // A target takes silence for the end too.
    yield* Effect.ignore(Effect.timeout(channel.send(encodeMop({ _tag: "DumpComplete" })), patience.replyMs));
    return result;
  }).pipe(Effect.scoped);

/**
 * Waits for the target to offer a dump, and gives its memory to `onEvent` as `Data` events. It succeeds only if every
 * byte came. The link is treated as by `mopLoad`.
 */
export const mopDump = <E = never, R = never>(
  link: Link | Session,
  options: MopDumpOptions<E, R>,
): Effect.Effect<MopDumpResult, MopError | E, R> => dump(link, options, Effect.void);

/**
 * As `mopDump`, into a file, which is replaced only by a whole dump that is on the disk. If it fails or is interrupted,
 * what came is left in `PATH.partial`, and a notice says so.
 *
 * @example
 * const save = Effect.flatMap(Link, (link) => mopDumpToFile(link, "crash.dmp", { timeout: "1 minute" }));
 */
export const mopDumpToFile = <E = never, R = never>(
  link: Link | Session,
  path: string,
  options: MopDumpOptions<E, R> = {},
): Effect.Effect<MopDumpResult, MopError | E, R> => {
  const writing = <A>(work: () => Promise<A>): Effect.Effect<A, MopError> =>
    Effect.tryPromise({ try: work, catch: (error) => fileError(`write ${path}`, error) });
  const tell = (event: MopDumpEvent): Effect.Effect<void, E, R> => options.onEvent?.(event) ?? Effect.void;
  const fill = (file: DumpFile) => {
    const onEvent = (event: MopDumpEvent): Effect.Effect<void, MopError | E, R> =>
      Effect.zipRight(
        event._tag === "Data" ? writing(() => file.write(event.data)) : Effect.void,
        Effect.suspend(() => tell(event)),
      );
    return dump(link, { ...options, onEvent }, Effect.uninterruptible(writing(() => file.commit())));
  };
  const close = (file: DumpFile) =>
    Effect.gen(function* () {
      const partial = yield* Effect.promise(() => file.close());
      if (partial === undefined) return;
      const message = `The dump is not whole. Its first ${count(file.written, "byte")} are in ${partial}, and ${path} is untouched`;
      yield* Effect.ignore(tell({ _tag: "Notice", message }));
    });
  return Effect.acquireUseRelease(
    writing(() => DumpFile.open(path)),
    fill,
    close,
  );
};
