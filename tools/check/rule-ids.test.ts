import assert from "node:assert/strict";
import { test } from "node:test";
import { undefinedRuleIds } from "./rule-ids.ts";

const page = "| R1  | Data is delivered, unlike in R2 |";
const missing = (path, text) => undefinedRuleIds(path, text, page).map((fault) => fault.split(" ").at(-1));

test("an id that the protocol page lacks is found wherever it is cited", () => {
  const source =
    'step(); // R1, R2\n/** See (S14). */\ntest("T4: timers", () => {});\nconst rule = { id: "N17" };';
  assert.deepEqual(missing("a.ts", source), ["R2", "S14", "T4", "N17"]);
  assert.deepEqual(missing("a.md", "It breaks R1 and K2."), ["K2"]);
});

test("bytes, names and code are not taken for ids", () => {
  assert.deepEqual(missing("a.md", "05 03 F5 D1, on COM3, /dev/ttyS1 or RS232"), []);
  assert.deepEqual(missing("a.ts", 'const R2 = open("tcp://H1");'), []);
});
