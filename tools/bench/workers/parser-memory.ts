// Prints the most megabytes that one parser keeps alive: the heap after a full collection, along the way and at the end.
import process from "node:process";
import { PARSERS } from "../parsers.ts";

const SAMPLES = 30;

const [name = "", size] = process.argv.slice(2);
const [make, parse] = PARSERS[name] ?? [];
const { gc } = globalThis;
if (!make || !parse || !gc) throw new Error("Give a parser's name and a size, and run with --expose-gc");

const alive = (): number => {
  gc();
  return process.memoryUsage().heapUsed;
};

// Compiled code is not the parser's data.
parse(make(20_000), () => {});
const input = make(Number(size));
await new Promise((resolve) => setTimeout(resolve));
const before = alive();
const interval = Math.ceil(input.length / 1000 / SAMPLES);
let [most, probes] = [before, 0];
const result = parse(input, () => {
  if (++probes % interval === 0) most = Math.max(most, alive());
});
most = Math.max(most, alive());
// Both must outlive the last collection.
Object.assign(globalThis, { kept: [input, result] });
console.log((most - before) / 1e6);
