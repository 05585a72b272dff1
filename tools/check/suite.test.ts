import assert from "node:assert/strict";
import { test } from "node:test";
import { readReport } from "./suite.ts";

test("a JUnit report is counted, and a crash or an empty run is a failure", () => {
  const passing = '<testcase name="a"/>';
  const mixed = `${passing}<testcase name="b"><failure/></testcase><testcase name="c"><skipped/></testcase>`;
  assert.deepEqual(readReport(mixed, true), { passed: 1, failed: 1, skipped: ["c"] });
  assert.deepEqual([readReport(passing, false).failed, readReport(passing, true).failed], [0, 1]);
  assert.equal(readReport("", false).failed, 1);
});
