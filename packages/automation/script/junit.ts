import type { ScriptResult, StepResult } from "./results.ts";

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

/** XML cannot hold most control characters at all, even as references. */
const text = (raw: string): string =>
  raw.replace(
    /[&<>"]|(?![\n\t])[\p{Cc}\p{Cs}\p{Bidi_Control}\uFFFE\uFFFF]/gu,
    (character) => ENTITIES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

const seconds = (ms: number): string => (ms / 1000).toFixed(3);

/** The script itself is a case if it has no steps, or if they do not show how it ended. */
const casesOf = ({ name, outcome, durationMs, steps, failure }: ScriptResult): ReadonlyArray<StepResult> => {
  const interruption = { message: "The script was interrupted", location: undefined };
  const own = failure ?? (outcome === "interrupted" ? interruption : undefined);
  return own === undefined && steps.length > 0 ? steps : [...steps, { name, durationMs, failure: own }];
};

const formatCase = (suite: string, { name, durationMs, failure }: StepResult): string => {
  const head = `    <testcase classname="${text(suite)}" name="${text(name)}" time="${seconds(durationMs)}"`;
  if (failure === undefined) return `${head}/>`;
  const [summary = ""] = failure.message.split("\n");
  const detail = failure.message + (failure.location ? `\n  at ${failure.location}` : "");
  return `${head}>\n      <failure message="${text(summary)}">${text(detail)}</failure>\n    </testcase>`;
};

const totals = (cases: ReadonlyArray<StepResult>): string =>
  `tests="${cases.length}" failures="${cases.filter(({ failure }) => failure).length}" errors="0"`;

/** Results as JUnit XML: a suite for each script, and a case for each step. */
export const formatJunit = (results: ReadonlyArray<ScriptResult>): string =>
  [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals(results.flatMap(casesOf))}>`,
    ...results.flatMap((result) => [
      `  <testsuite name="${text(result.name)}" ${totals(casesOf(result))} time="${seconds(result.durationMs)}">`,
      ...casesOf(result).map((step) => formatCase(result.name, step)),
      "  </testsuite>",
    ]),
    "</testsuites>\n",
  ].join("\n");
