// Each parser gets mutations of good input. It may refuse them, but only in its own typed way.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import {
  Deframer,
  decodeIcpPacket,
  encodeFrame,
  parseCodes,
  parseDliConfig,
  parseServerFile,
  parseTsiConfig,
  TraceDecoder,
  TraceError,
  TsiDecoder,
} from "ddcmp";
import { attachLink, bind, openIcp } from "../server/support.ts";
import { ROOT } from "../support/process.ts";
import { fuzz, inPieces } from "./support.ts";

const file = (path) => readFileSync(join(ROOT, path));
const config = (name) => file(`packages/config/fixtures/${name}`);
const FRAME = encodeFrame({ _tag: "DATA", num: 1, resp: 0, data: new Uint8Array(40) });

const either = (parse) => (bytes) => {
  const result = parse(bytes);
  assert.ok(result._tag === "Right" || result.left.message.length > 0);
};

const ENOUGH = new Error("enough");

const decode = (bytes, dice) => {
  const decoder = new TraceDecoder({});
  let count = 0;
  // With a changed offset, a dump's `*` rightly stands for millions of the same frame.
  const take = (entries) => {
    for (const _ of entries) if (++count > 10_000) throw ENOUGH;
  };
  try {
    inPieces(bytes, dice, (piece) => take(decoder.push(piece)));
    take(decoder.end());
  } catch (error) {
    assert.ok(error === ENOUGH || error instanceof TraceError, error);
  }
};

const PARSERS = {
  "the deframer": [
    Buffer.concat(Array(6).fill(FRAME)),
    (bytes, dice) => {
      const deframer = new Deframer();
      inPieces(bytes, dice, (piece) => deframer.push(piece));
      deframer.push(new Uint8Array(16_400).fill(0xff));
      assert.deepEqual(
        deframer.push(FRAME).map(({ _tag }) => _tag),
        ["DATA"],
      );
    },
  ],
  "Freeway packets": [
    Buffer.concat([bind(), openIcp(), attachLink(1)]),
    (bytes, dice) => {
      const decoder = new TsiDecoder(1200);
      inPieces(bytes, dice, (piece) => {
        decoder.push(piece);
        for (let count = 0; decoder.next() !== undefined; count++) assert.ok(count <= bytes.length / 20);
      });
    },
  ],
  "ICP packets": [attachLink(1).subarray(64), either(decodeIcpPacket)],
  "DLI text": [config("dli-embedded.cfg"), either(parseDliConfig)],
  "a DLI binary": [file("test/stored/fixtures/dli-1.bin"), either(parseDliConfig)],
  "TSI text": [config("tsi-pair.cfg"), either(parseTsiConfig)],
  "a server's file": [file("docs/examples/serve.cfg"), either((bytes) => parseServerFile(bytes, "f"))],
  "include files": [
    Buffer.concat([config("site-icp.h"), config("site-prot.h")]),
    either((content) => parseCodes([{ file: "f.h", content }])),
  ],
  "decode's JSON Lines": [file("test/decode/fixtures/simh-pydecnet-rep.jsonl"), decode],
  "decode's dumps": [
    "00000000  05 06 c0 00 00 01 75 95  |......u.|\n*\n00000020  05 07  |..|\n00000022\n0x05, 0x01\n",
    decode,
  ],
  "decode's pcapng": [file("test/stored/fixtures/capture-1.pcapng"), decode],
  "decode's pcap": [file("test/decode/fixtures/tcp.pcap"), decode],
};

for (const [name, [sample, parse]] of Object.entries(PARSERS))
  test(`fuzzing ${name}`, () => fuzz(sample, parse));
