// Visits every state of each long scenario, and prints how many there were. Words after it choose by name.
import process from "node:process";
import { LONG_SCENARIOS } from "./scenarios.ts";
import { search, searchSpace } from "./search.ts";
import { LONG_SHARED_SCENARIOS } from "./shared/scenarios.ts";
import { SharedUniverse } from "./shared/universe.ts";

const row = (name: string, states: number, transitions: number, verdict: string): void =>
  console.log(
    `${name.padEnd(40)}${states.toLocaleString("en-US").padStart(12)} states${transitions.toLocaleString("en-US").padStart(13)} moves  ${verdict}`,
  );

const total = { states: 0, transitions: 0 };
const scenarios = [...LONG_SCENARIOS, ...LONG_SHARED_SCENARIOS];
for (const scenario of scenarios.filter(({ name }) => name.includes(process.argv.slice(2).join(" ")))) {
  const { states, transitions, failure } =
    "line" in scenario ? searchSpace(new SharedUniverse(scenario)) : search(scenario);
  total.states += states;
  total.transitions += transitions;
  row(scenario.name, states, transitions, failure ? `FAILED: ${failure.fault}` : "safe and live");
  for (const move of failure?.trace ?? []) console.log(`  ${move}`);
  if (failure) process.exitCode = 1;
}
row("in all", total.states, total.transitions, "");
