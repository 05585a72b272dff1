import { checkStation, type RuleResult } from "@ddcmp/automation";
import { type AddressOption, Line } from "@ddcmp/link";
import * as Chunk from "effect/Chunk";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { CliError } from "../shared/cli-error.ts";
import { effectCommand } from "../shared/effect-command.ts";
import { lineArgument, switchFlag, valueFlag } from "../shared/flags.ts";
import { durationFlag } from "../shared/link-flags.ts";
import { print, printJson, say } from "../shared/output.ts";
import { watchedLines, watchFlags } from "../shared/watch.ts";

const ruleList: AddressOption<string[]> = {
  expected: "rule ids such as R1,N2",
  parse: (text) => text.toUpperCase().match(/[^\s,]+/g) ?? undefined,
};

const flags = {
  line: lineArgument,
  only: valueFlag("only", "RULES", ruleList, "Try these rules alone, such as R1,N2"),
  skip: valueFlag("skip", "RULES", ruleList, "Leave these rules out"),
  answerTime: durationFlag("answer-time", "How long to wait for an answer that is due at once (default 2s)"),
  timerLimit: durationFlag("timer-limit", "How long to wait for the station's own timer (default 15s)"),
  timeout: durationFlag("timeout", "How long to wait for the station to appear (default 60s)"),
  json: switchFlag("json", "Print the results as JSON"),
  ...watchFlags,
};

const LABELS: Record<RuleResult["verdict"], string> = { pass: "pass", fail: "FAIL", "not-testable": "n/a " };

/** Worst first. */
const HARMS = { "data-loss": "Can lose data", stall: "Can stall", harmless: "Harmless" } as const;
const WHOSE_RULES = "The rules and their ranking are our own (docs/protocol.md), not DEC's text.";

const describe = ({ rule, title, verdict, seen, harm, effect, frames }: RuleResult): string =>
  [
    `${LABELS[verdict]}  ${rule.padEnd(3)}  ${title}: ${seen}`,
    ...(harm ? [`  ${HARMS[harm]}: ${effect}`] : []),
    ...frames,
  ].join("\n         ");

const ranking = (results: ReadonlyArray<RuleResult>): string[] =>
  Object.entries(HARMS).flatMap(([kind, label]) => {
    const rules = results.filter(({ harm }) => harm === kind).map(({ rule }) => rule);
    return rules.length === 0 ? [] : `${label}: ${rules.join(", ")}`;
  });

export default effectCommand(flags, (given) =>
  Effect.gen(function* () {
    const line = yield* (yield* watchedLines(given)).open(given.line);
    say(`Checking the station on ${given.line}`);
    const results = yield* checkStation(given).pipe(
      Stream.tap((result) => (given.json ? Effect.void : print(describe(result)))),
      Stream.runCollect,
      Effect.map(Chunk.toReadonlyArray),
      Effect.provideService(Line, line),
    );
    const having = (wanted: RuleResult["verdict"]): string[] =>
      results.filter(({ verdict }) => verdict === wanted).map(({ rule }) => rule);
    const [passed, failed, notTestable] = [
      having("pass").length,
      having("fail"),
      having("not-testable").length,
    ];
    yield* given.json
      ? printJson({ line: given.line, passed, failed: failed.length, notTestable, results })
      : print(
          [
            ...ranking(results),
            ...(failed.length > 0 ? [WHOSE_RULES] : []),
            `${passed} passed, ${failed.length} failed, ${notTestable} not testable`,
          ].join("\n"),
        );
    if (failed.length > 0) return yield* new CliError({ message: `The station failed ${failed.join(", ")}` });
    if (passed === 0) return yield* new CliError({ message: "No rule could be tested" });
  }).pipe(Effect.scoped),
);
