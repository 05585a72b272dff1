import assert from "node:assert/strict";
import { test } from "node:test";
import { concatBytes, encodeFrame, TraceDecoder } from "ddcmp";
import { findProgram, runCli, startProcess } from "../support/process.ts";

const PAYLOAD = Uint8Array.from({ length: 100 }, (_, at) => (at < 4 ? 0x41 + at : 0));
const LINE = Buffer.from(
  concatBytes([
    encodeFrame({ _tag: "STRT" }),
    encodeFrame({ _tag: "DATA", resp: 0, num: 1, data: PAYLOAD }),
    encodeFrame({ _tag: "NAK", resp: 1, reason: 8 }),
  ]),
);
const pairs = LINE.toString("hex").match(/../g);

const assertDecodes = (input) => {
  for (const size of [13, 1e6]) {
    const [decoder, bytes, found] = [new TraceDecoder({}), Buffer.from(input), []];
    for (let at = 0; at < bytes.length; at += size)
      found.push(...decoder.push(bytes.subarray(at, at + size)));
    const frames = [...found, ...decoder.end()].flatMap(({ frame }) => frame ?? []);
    assert.deepEqual(
      frames.map(({ _tag }) => _tag),
      ["STRT", "DATA", "NAK"],
    );
    assert.deepEqual([...frames[1].data], [...PAYLOAD]);
  }
};

const FORMS = {
  "raw bytes": LINE,
  "raw bytes after SYNs": Buffer.concat([Buffer.alloc(20, 0x96), LINE]),
  "one run of digits": pairs.join(""),
  "capitals and spaces": pairs.join(" ").toUpperCase(),
  "a C array": `{ ${pairs.map((pair) => `0x${pair}`).join(", ")} }; // from the analyser`,
  "Python escapes": `"${pairs.map((pair) => `\\x${pair}`).join("")}"`,
  "a BOM and CRLF": `\ufeff${pairs.join("\r\n")}\r\n\x1a`,
  "bare CRs": pairs.join("\r"),
  "UTF-16": Buffer.from(`\ufeff${pairs.join(" ")}`, "utf16le"),
};

for (const [name, input] of Object.entries(FORMS)) test(`decode reads ${name}`, () => assertDecodes(input));

for (const command of ["xxd", "xxd -p", "hexdump -C", "hexdump", "od -t x1"]) {
  const skip = !findProgram(command.split(" ")[0]) && "the program is not installed";
  test(`decode reads the output of ${command}`, { skip }, async () =>
    assertDecodes((await startProcess(command.split(" "), { input: LINE }).done).stdout),
  );
}

test("decode names frames, reasons, damage and odd fields, and prints no control character", async () => {
  const hostile = encodeFrame({
    _tag: "DATA",
    resp: 0,
    num: 2,
    address: 9,
    data: Buffer.from("\x1b[2J\x07"),
  });
  const damaged = encodeFrame({ _tag: "DATA", resp: 0, num: 3, data: PAYLOAD }).fill(1, 20, 21);
  const { code, stdout, stderr } = await runCli(["decode"], {
    input: Buffer.concat([LINE, hostile, damaged]),
  });
  assert.equal(code, 0, stderr);
  assert.match(stdout, /^STRT\nDATA .*\nNAK .*buffer.*\nDATA .*address 9.*\n.*CRC.*\n$/);
  assert.match(stdout, /^[ -~\n]*$/);
  assert.equal(stderr.split("\n")[0], "1 STRT, 2 DATA, 1 NAK, 1 damaged");
});

test("decode prints what it could read, and then names the bad line", async () => {
  const { code, stdout, stderr } = await runCli(["decode", "--json"], {
    input: `${pairs.join(" ")}\n05 zz\n`,
  });
  assert.equal(code, 1);
  assert.equal(
    JSON.parse(stdout.split("\n")[1]).data.replaceAll(" ", ""),
    Buffer.from(PAYLOAD).toString("hex"),
  );
  assert.match(stderr, /^ddcmp: .*line 2: .*z/);
});

test("JSON Lines may start with a remark, and give times as text", () => {
  const input = Buffer.from('# bench 2\n{"ms": "1.5", "from": "a", "hex": "0506c00000017595"}\n');
  const [{ frame, ms, source }] = new TraceDecoder({}).push(input);
  assert.deepEqual([frame._tag, { ms, source }], ["STRT", { ms: 1.5, source: "a" }]);
});
