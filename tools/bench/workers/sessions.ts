import { Board, RemoteBoard, Session } from "ddcmp";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { makeMessages, Verifier } from "../pattern.ts";
import { patternStream, verifyAll } from "../traffic.ts";
import { type Job, say } from "./job.ts";
import { sendPattern } from "./send-pattern.ts";

const LINKS_PER_BOARD = 16;
const BATCH = 8;

const withSessions = (
  { port, links = 1, board: firstBoard = 0, rate }: Job,
  use: (sessions: Session[]) => Effect.Effect<unknown, unknown, Scope.Scope>,
): Promise<unknown> =>
  Effect.gen(function* () {
    const board = yield* RemoteBoard.make({ host: "127.0.0.1", port });
    const open = (at: number) =>
      Session.make({
        board: firstBoard + Math.floor(at / LINKS_PER_BOARD),
        link: at % LINKS_PER_BOARD,
        autoRestart: true,
      });
    const places = Array.from({ length: links }, (_, at) => at);
    const sessions = yield* Effect.provideService(Effect.forEach(places, open), Board, board);
    if (rate) yield* Effect.forEach(sessions, (session) => session.configure({ rate }));
    yield* Effect.forEach(sessions, (session) => session.start, { concurrency: "unbounded" });
    say("ready");
    yield* use(sessions);
  }).pipe(Effect.scoped, Effect.runPromise);

/** Sends for ever over a link that keeps halting. Only a message that was handed back may fail to arrive. */
const survive = (
  from: Session,
  to: Session,
  size: number,
  tally: { messages: number },
): Effect.Effect<unknown, unknown> => {
  const doubtful = new Set<number>();
  const verifier = new Verifier(size);
  const indexOf = (message: Uint8Array): number =>
    new DataView(message.buffer, message.byteOffset).getUint32(0, true);
  let sent = 0;
  const send = Effect.suspend(() => {
    sent += BATCH;
    return from.sendAll(makeMessages(sent - BATCH, BATCH, size));
  }).pipe(
    Effect.catchTag("SessionUnconfirmedError", ({ unconfirmed }) => {
      for (const message of unconfirmed) doubtful.add(indexOf(message));
      return Effect.sleep("50 millis");
    }),
  );
  const check = Effect.map(to.receive, (message) => {
    while (verifier.count < indexOf(message) && doubtful.delete(verifier.count)) verifier.count++;
    verifier.check([message]);
    tally.messages++;
  });
  return Effect.all([Effect.forever(send), Effect.forever(check)], { concurrency: 2 });
};

/** `Session`s on a server's links. Links 0 and 1, 2 and 3... are joined. */
export const sessionRoles = {
  "session-send": (job: Job) => withSessions(job, ([session]) => sendPattern(session as Session, job)),
  "session-load": (job: Job) =>
    withSessions(job, (sessions) =>
      Effect.gen(function* () {
        const verifiers = sessions.map(() => new Verifier(job.size));
        for (const [at, session] of (job.rate ? sessions : []).entries()) {
          yield* Effect.forkScoped(session.sendStream(patternStream(job.size, BATCH, () => true)));
          const verify = verifyAll(session.receiveAll, verifiers[at] as Verifier);
          yield* Effect.forkScoped(Effect.tapDefect(verify, Effect.logFatal));
        }
        const tell = Effect.sync(() =>
          say("count", { messages: verifiers.reduce((sum, { count }) => sum + count, 0) }),
        );
        yield* Effect.forever(Effect.delay(tell, "50 millis"));
      }),
    ),
  "session-survive": (job: Job) =>
    withSessions(job, (sessions) => {
      const tallies = sessions.map(() => ({ messages: 0 }));
      const flows = sessions.map((session, at) =>
        survive(session, sessions[at ^ 1] as Session, job.size, tallies[at] as { messages: number }),
      );
      const report = Effect.sync(() =>
        console.log(`delivered ${tallies.map(({ messages }) => messages).join(" ")}`),
      );
      return Effect.all([...flows, Effect.forever(Effect.delay(report, "1 second"))], {
        concurrency: "unbounded",
      });
    }),
};
