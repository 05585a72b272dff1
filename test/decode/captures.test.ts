import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Deframer, TraceDecoder } from "ddcmp";
import { ROOT } from "../support/process.ts";

const KINDS = ["STRT", "STACK", "ACK", "NAK", "REP", "DATA", "MAINT", "DAMAGED"];
const COUNTS = {
  "pydecnet-tcp": ["1 1 10 0 0 8 0 0", "1 1 9 0 0 9 0 0"],
  "pydecnet-telnet": ["1 1 10 0 0 8 0 0", "1 1 9 0 0 9 0 0"],
  "pydecnet-serial": ["1 1 8 0 0 8 0 0", "1 0 9 0 0 8 0 0"],
  "pydecnet-udp": ["1 1 8 0 0 8 0 0", "1 0 9 0 0 8 0 0"],
  "pydecnet-retransmit": ["1 0 1 0 1 21 0 0", "1 1 12 3 0 0 0 0"],
  "simh-pydecnet-tcp": ["1 1 10 0 0 11 0 0", "1 1 12 0 0 10 0 0"],
  "simh-pydecnet-udp": ["1 1 10 0 0 11 0 0", "1 0 12 0 0 10 0 0"],
  "simh-pydecnet-rep": ["1 1 3 0 2 4 0 0", "1 1 4 0 0 3 0 0"],
  "simh-maintenance": ["0 0 0 0 0 0 1 0", "1 0 0 0 0 0 0 0"],
};

const read = (name) => readFileSync(join(ROOT, `test/decode/fixtures/${name}.jsonl`));
const tally = (frames) => KINDS.map((kind) => frames.filter(({ _tag }) => _tag === kind).length).join(" ");
const pieces = (bytes, size) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
    bytes.subarray(at * size, (at + 1) * size),
  );

const decode = (name, size, settings) => {
  const decoder = new TraceDecoder(settings);
  const found = [...pieces(read(name), size).flatMap((piece) => [...decoder.push(piece)]), ...decoder.end()];
  return ["a", "b"].map((from) =>
    found.filter(({ _tag, source }) => _tag === "Frame" && source === from).map(({ frame }) => frame),
  );
};

for (const [name, counts] of Object.entries(COUNTS)) {
  test(`${name} decodes to its known counts at any chunking`, () => {
    const telnet = name.endsWith("telnet");
    for (const size of [1, 7, 100, 1e6]) assert.deepEqual(decode(name, size, { telnet }).map(tally), counts);
    assert.deepEqual(decode(name, 7, {}).map(tally), counts, "Telnet is recognised");
    const chunks = `${read(name)}`.trim().split("\n").map(JSON.parse);
    for (const [side, from] of ["a", "b"].entries()) {
      const hex = chunks.flatMap((chunk) => (chunk.from === from ? chunk.hex : [])).join("");
      const line = Buffer.from(hex, "hex").toString("latin1");
      const bytes = Buffer.from(telnet ? line.replaceAll("\xff\xff", "\xff") : line, "latin1");
      for (let size = 1; size <= 40; size++) {
        const deframer = new Deframer();
        assert.equal(tally(pieces(bytes, size).flatMap((piece) => deframer.push(piece))), counts[side]);
      }
    }
  });
}

test("as delivered, the retransmission capture has one error of each kind", () => {
  const [frames] = decode("pydecnet-retransmit", 1e6, { delivered: true });
  assert.equal(frames.filter(({ _tag }) => _tag === "DATA").length, 18);
  assert.deepEqual(
    frames.flatMap(({ fault }) => fault ?? []),
    ["data-crc", "header-crc"],
  );
});
