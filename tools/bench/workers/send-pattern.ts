import type { Link, Session } from "ddcmp";
import * as Effect from "effect/Effect";
import { patternStream } from "../traffic.ts";
import { type Job, limitOf, say } from "./job.ts";

const BATCH = 256;

/** Sends for as long as the job says, and reports once the last message is acknowledged. */
export const sendPattern = (sender: Link | Session, job: Job): Effect.Effect<void, unknown> =>
  Effect.suspend(() => {
    const began = performance.now();
    const sending: Effect.Effect<number, unknown> = sender.sendStream(
      patternStream(job.size, BATCH, limitOf(job)),
    );
    return Effect.map(sending, (messages) =>
      say("done", { messages, seconds: (performance.now() - began) / 1000 }),
    );
  });
