import type { Session } from "@ddcmp/dli";
import type { Link } from "@ddcmp/link";
import type * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import { MopError } from "./errors.ts";
import { faultOf, type MopImage, STAGES, TITLES } from "./images/image.ts";
import { secondaryMisfit, suitsBootRom } from "./machines/load-plan.ts";
import { Loader, type LoaderEvent, type MopLoadResult } from "./machines/loader.ts";
import type { MopNotice } from "./machines/machine.ts";
import { openChannel } from "./shell/channel.ts";
import { drive } from "./shell/drive.ts";
import { badOptions, checkPatience, type MopOptions, millis } from "./shell/options.ts";

/** What happens during a load. */
export type MopLoadEvent = LoaderEvent | MopNotice;

/** What to load, and how. At least one program is needed. */
export interface MopLoadOptions<E = never, R = never> extends MopOptions {
  readonly secondary?: MopImage;
  readonly tertiary?: MopImage;
  readonly system?: MopImage;
  /** Makes the target boot first. Four bytes, or eight for a later target. */
  readonly password?: Uint8Array;
  /** Serves one load after another until it is interrupted, and tells of each by an event. Default false. */
  readonly keep?: boolean;
  /**
   * When the secondary loader is the last program, how long the target must go without asking again. Default 20
   * seconds, since a boot ROM is slow to repeat itself.
   */
  readonly settle?: Duration.DurationInput;
  readonly onEvent?: (event: MopLoadEvent) => Effect.Effect<void, E, R> | undefined;
}

const ELSEWHERE =
  "The secondary loader is not both loaded and started at address 6. DEC's XM boot ROM puts it there whatever it is told";

/**
 * Serves whichever program the target asks for, and completes when the last of those given is loaded. The link must
 * be stopped, or in maintenance mode, and is left as it was found but with DTR high.
 *
 * @example
 * const boot = Effect.gen(function* () {
 *   const secondary = yield* readMopImage("hello.bin", { program: "secondary" });
 *   return yield* mopLoad(yield* Link, { secondary });
 * });
 */
export const mopLoad = <E = never, R = never>(
  link: Link | Session,
  options: MopLoadOptions<E, R>,
): Effect.Effect<MopLoadResult, MopError | E, R> =>
  Effect.gen(function* () {
    const { secondary, password, keep = false, onEvent = () => undefined } = options;
    const patience = yield* checkPatience(options);
    const settleMs = yield* millis("settle", options.settle ?? "20 seconds", 0);
    if (STAGES.every((program) => options[program] === undefined))
      yield* badOptions("Give a secondary loader, a tertiary loader or a system to load");
    if (password !== undefined && !(password instanceof Uint8Array && [4, 8].includes(password.length)))
      yield* badOptions("A password must be 4 or 8 bytes");
    for (const program of STAGES) {
      const fault = options[program] && faultOf(options[program]);
      if (fault !== undefined)
        yield* new MopError({ reason: "bad-image", message: `Cannot load the ${TITLES[program]}: ${fault}` });
    }

    const channel = yield* openChannel(link);
    const { maxMessageSize, byteMs } = channel;
    if (secondary !== undefined) {
      const misfit = secondaryMisfit(secondary, maxMessageSize, "the link");
      const remedy = "startMaintenance" in link ? "" : ". Give the board larger buffers";
      if (misfit !== undefined) yield* new MopError({ reason: "bad-image", message: misfit + remedy });
      if (!suitsBootRom(secondary)) yield* onEvent({ _tag: "Notice", message: ELSEWHERE }) ?? Effect.void;
    }
    const limits = { ...patience, maxMessageSize, byteMs };
    return yield* drive(channel, new Loader(limits, { images: options, password, keep, settleMs }), onEvent);
  }).pipe(Effect.scoped);
