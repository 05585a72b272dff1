import { Link, TcpLine, type TcpLineOptions } from "ddcmp";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { makeMessages, Verifier } from "../pattern.ts";
import { verifyAll } from "../traffic.ts";
import { type Job, Stopwatch, say } from "./job.ts";
import { sendPattern } from "./send-pattern.ts";

const withLink = (
  job: Job,
  line: TcpLineOptions,
  use: (link: Link) => Effect.Effect<unknown, unknown>,
): Promise<unknown> =>
  Effect.gen(function* () {
    const link = yield* Link;
    say("ready");
    yield* link.start;
    yield* use(link);
  }).pipe(
    Effect.provide(Layer.provide(Link.layer({ window: job.window, earlyRep: true }), TcpLine.layer(line))),
    Effect.runPromise,
  );

const listening = (job: Job): TcpLineOptions => ({ listen: job.port });
const dialling = (job: Job): TcpLineOptions => ({ dial: `127.0.0.1:${job.port}` });

/** A `Link` on TCP. A sink that finds a wrong byte dies, which the benchmark notices. */
export const linkRoles = {
  "link-sink": (job: Job) =>
    withLink(job, listening(job), (link) => verifyAll(link.receiveAll, new Verifier(job.size))),
  "link-echo": (job: Job) =>
    withLink(job, listening(job), (link) => Effect.forever(Effect.flatMap(link.receiveAll, link.sendAll))),
  "link-send": (job: Job) => withLink(job, dialling(job), (link) => sendPattern(link, job)),
  "link-ping": (job: Job) =>
    withLink(job, dialling(job), (link) =>
      Effect.gen(function* () {
        const verifier = new Verifier(job.size);
        const times: number[] = [];
        const watch = new Stopwatch(job);
        while (watch.goOn(times.length)) {
          const request = makeMessages(times.length, 1, job.size);
          const sentAt = performance.now();
          yield* link.sendAll(request);
          const reply = yield* link.receiveAll;
          times.push(performance.now() - sentAt);
          verifier.check(reply);
        }
        watch.reportRoundTrips(times);
      }),
    ),
};
