import type { Link, Session } from "ddcmp";
import * as Effect from "effect/Effect";
import { patternStream } from "../traffic.ts";
import { type Job, Stopwatch } from "./job.ts";

const BATCH = 256;

/** Sends for as long as the job says, and reports once the last message is acknowledged. */
export const sendPattern = (sender: Link | Session, job: Job): Effect.Effect<void, unknown> =>
  Effect.suspend(() => {
    const watch = new Stopwatch(job);
    const sending: Effect.Effect<number, unknown> = sender.sendStream(
      patternStream(job.size, BATCH, watch.goOn),
    );
    return Effect.map(sending, (messages) => watch.reportRate(messages));
  });
