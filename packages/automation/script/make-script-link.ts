import type { LineFaults } from "@ddcmp/link";
import * as Duration from "effect/Duration";
import * as Effect from "effect/Effect";
import { checkOptions, describeTest, passes, readTime, showValue } from "./arguments.ts";
import type { Calls } from "./calls.ts";
import { type Endpoint, obstacleOf, type RawAccess } from "./endpoint.ts";
import { ScriptError, toScriptError, usageError } from "./errors.ts";
import { Expectations } from "./expectations.ts";
import type { Heard } from "./heard.ts";
import { exceptionMatcher, frameMatcher } from "./matchers.ts";
import { describeBytes, messageMatcher, toBytes, toMessage } from "./messages.ts";
import { frameBytes } from "./raw-frame.ts";
import type { ExpectOptions, ScriptLink, WaitOptions } from "./script-link.ts";

const USUAL_TIMEOUT = Duration.seconds(10);
const START_TIMEOUT = Duration.seconds(30);
const NOTICE_DELAY = "1 second";

export interface LinkParts {
  readonly name: string;
  readonly endpoint: Endpoint;
  readonly faults: LineFaults | undefined;
  readonly heard: Heard;
  readonly calls: Calls;
  readonly timeout: Duration.Duration | undefined;
  readonly notify: (notice: string) => void;
  readonly close: () => Promise<void>;
}

export const makeScriptLink = (
  parts: LinkParts,
): { link: ScriptLink; start: Effect.Effect<void, unknown> } => {
  const { name, endpoint, heard, calls, close } = parts;
  const expecting = new Expectations(name, heard, endpoint);
  const plain = <Value>(call: Effect.Effect<Value, Error>) => Effect.mapError(call, toScriptError);

  const timeoutOf = (
    options: ExpectOptions = {},
    known: Array<keyof ExpectOptions> = [],
    usual = USUAL_TIMEOUT,
  ) => {
    const { timeout } = checkOptions(options, ["timeout", ...known]);
    return timeout === undefined ? (parts.timeout ?? usual) : readTime(timeout);
  };

  const raw = (): RawAccess => {
    if (endpoint.raw !== undefined) return endpoint.raw;
    throw usageError(`Faults and raw frames need a line of the script's own, and ${name} is a server's`);
  };

  const start = (options?: WaitOptions): Effect.Effect<void, unknown> => {
    const wanted = "the link to start";
    const notice = Effect.map(obstacleOf(endpoint), (obstacle) =>
      parts.notify(`Waiting for a peer on ${name}${obstacle ? `: ${obstacle}` : ""}`),
    );
    const started = Effect.raceFirst(
      expecting.orExplain(heard.starting(endpoint.start), wanted),
      Effect.zipRight(Effect.delay(notice, NOTICE_DELAY), Effect.never),
    );
    return expecting.within(started, timeoutOf(options, [], START_TIMEOUT), wanted, () => "no start");
  };

  const send = (messages: Uint8Array[], timeout: Duration.Duration): Effect.Effect<void, unknown> => {
    const [only] = messages.length === 1 ? messages : [];
    const wanted = `acknowledgement of ${only ? describeBytes(only) : `${messages.length} messages`}`;
    let acknowledged = 0;
    const sent = endpoint.send(messages, (count) => {
      acknowledged = count;
      heard.watchers.changed();
    });
    const came = (): string =>
      only ? "none; the message may still arrive" : `${acknowledged} acknowledged; the rest may still arrive`;
    return Effect.asVoid(
      expecting.within(expecting.orExplain(sent, wanted), timeout, wanted, came, () => acknowledged),
    );
  };

  const nextMessage = calls.wrap(() => expecting.next(), "background");

  const link: ScriptLink = {
    name,
    start: calls.wrap(start),
    stop: calls.wrap((options = {}) => plain(endpoint.stop(checkOptions(options, ["keepDtr"])))),
    send: calls.wrap((message, options) => send([toBytes(message)], timeoutOf(options))),
    sendAll: calls.wrap((messages, options) => {
      if (typeof messages === "string" || typeof messages?.[Symbol.iterator] !== "function") {
        throw usageError(`sendAll takes a list of messages, not ${showValue(messages)}`);
      }
      return send(Array.from(messages, toBytes), timeoutOf(options));
    }),
    expect: calls.wrap((match, options) => {
      const timeout = timeoutOf(options, ["skipOthers"]);
      return Effect.map(
        expecting.message(messageMatcher(match), timeout, options?.skipOthers ?? false),
        toMessage,
      );
    }),
    request: calls.wrap((message, match, options) => {
      const timeout = timeoutOf(options, ["skipOthers"]);
      const reply = expecting.message(
        messageMatcher(match),
        timeout,
        options?.skipOthers ?? false,
        heard.count,
      );
      return Effect.map(Effect.zipRight(send([toBytes(message)], timeout), reply), toMessage);
    }),
    expectSilence: calls.wrap((time) => expecting.silence(readTime(time))),
    expectException: calls.wrap((match, options) =>
      expecting.exception(exceptionMatcher(match), timeoutOf(options)),
    ),
    takeUnread: () => {
      heard.madeRoom();
      return heard.messages.splice(0).map(({ data }) => toMessage(data));
    },
    async *messages() {
      const endOnClose = (error: unknown): undefined => {
        if (!(error instanceof ScriptError && error.reason === "closed")) throw error;
      };
      for (;;) {
        const data = await nextMessage().catch(endOnClose);
        if (data === undefined) return;
        yield toMessage(data);
      }
    },
    status: calls.wrap(() => plain(endpoint.status)),
    health: calls.wrap(() => endpoint.health),
    statistics: calls.wrap(() => plain(endpoint.statistics)),
    assertStatistics: calls.wrap((wanted) =>
      Effect.flatMap(plain(endpoint.statistics), (report) => {
        const figures = Object.keys(report) as Array<keyof typeof report>;
        checkOptions(wanted, figures);
        const wrong = figures.flatMap((figure) => {
          const [want, value] = [wanted[figure], report[figure]];
          if (!(figure in wanted) || (typeof want === "function" ? passes(want, value) : want === value))
            return [];
          const rule = typeof want === "function" ? `passing ${describeTest(want)}` : showValue(want);
          return [{ wanted: `${figure} ${rule}`, came: `${figure} ${value}` }];
        });
        const list = (side: "wanted" | "came"): string => wrong.map((each) => each[side]).join(", ");
        return wrong.length === 0 ? Effect.void : expecting.fail("mismatch", list("wanted"), list("came"));
      }),
    ),
    clearStatistics: calls.wrap(() => Effect.asVoid(plain(endpoint.clearStatistics))),
    buffers: calls.wrap(() =>
      endpoint.buffers === undefined
        ? Effect.fail(usageError(`Only a server has a buffer report, and ${name} is a line`))
        : plain(endpoint.buffers),
    ),
    get faults() {
      return parts.faults ?? raw().faults;
    },
    sendFrame: calls.wrap((frame, options) => {
      const bytes = frameBytes(frame);
      const sent = Effect.zipRight(raw().raiseDtr, raw().send(bytes));
      return expecting.within(sent, timeoutOf(options), "a raw frame to leave", () => "it has not left");
    }),
    expectFrame: calls.wrap((match, options) =>
      Effect.zipRight(raw().raiseDtr, expecting.frame(frameMatcher(match), timeoutOf(options))),
    ),
    close,
    [Symbol.asyncDispose]: close,
  };
  return { link, start: Effect.suspend(start) };
};
