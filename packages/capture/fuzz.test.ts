// Mutations of real input may be refused, but only with a TraceError, and the result never depends on how it is cut.
import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import * as FastCheck from "effect/FastCheck";
import { describeVerdict, TraceError, TracePrinter } from "./mod.ts";
import { decode, fixture } from "./testing/exchange.ts";

const numRuns = Number(process.env.FUZZ_RUNS ?? 5);
const SAMPLES = [
  "simh-dmc-debug.log",
  "pydecnet-trace.log",
  "socat-x-v.log",
  "strace-xx.log",
  "tcpdump-X.txt",
  "follow-yaml.txt",
  "python-bytes.txt",
  "anf10-tributary.jsonl",
  "dec-mop-dump-load.jsonl",
  "tcpdump-any.pcap",
  "udp-fragments.pcap",
  "framer.pcap",
];

const edits = FastCheck.array(
  FastCheck.tuple(
    FastCheck.nat(),
    FastCheck.nat(12),
    FastCheck.oneof(
      FastCheck.uint8Array({ maxLength: 8 }),
      FastCheck.stringMatching(/^[0-9a-fx *\n"'\\:<>.-]{0,12}$/),
      FastCheck.constant("again"),
    ),
  ),
  { minLength: 1, maxLength: 5 },
);

const mutate = (bytes, [place, length, added]) => {
  const at = place % (bytes.length + 1);
  const middle = Buffer.from(added === "again" ? bytes.subarray(at, at + 9 * length) : added);
  // An odd length keeps the size, so that a capture's records stay in step.
  return Buffer.concat([
    bytes.subarray(0, at),
    middle,
    bytes.subarray(at + (length % 2 ? middle.length : length)),
  ]);
};

const outcome = (input, size) => {
  try {
    const { entries, verdict } = decode(input, {}, size);
    const printer = new TracePrinter();
    return [...entries.map((entry) => printer.text(entry)), describeVerdict(verdict)].join("\n");
  } catch (error) {
    if (!(error instanceof TraceError)) throw error;
    return "refused";
  }
};

for (const name of SAMPLES)
  test(`fuzzing ${name}`, () => {
    const property = FastCheck.property(edits, (changes) => {
      const input = changes.reduce(mutate, fixture(name));
      const whole = outcome(input, 1e6);
      assert.doesNotMatch(whole, /(?!\n)\p{Cc}/u);
      assert.equal(outcome(input, 61), whole);
    });
    FastCheck.assert(property, { seed: 1, numRuns });
  });
