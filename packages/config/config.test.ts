import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { encodeDliConfig, formatDliConfig, parseCodes, parseDliConfig, parseTsiConfig } from "./mod.ts";

const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url));
const good = (result) => result.right ?? assert.fail(result.left.message);
const TEXT = 'main { asyncIO = "yes"; }\nlink3 // café //\n{\n  boardNo = 1;\n  portNo = 11;\n}\n';
const BINARY = encodeDliConfig(good(parseDliConfig(TEXT)).config);

const SAME = {
  "other letter case": TEXT.replace('asyncIO = "yes"', 'ASYNCIO = "Yes"').replace("main", "MAIN"),
  "typographic quotes": TEXT.replace('"yes"', "“yes”"),
  "quoted and hexadecimal numbers": TEXT.replace("1;", '"1";').replace("11", "0xB"),
  "a BOM, CRLF and a DOS end mark": `\ufeff${TEXT.replaceAll("\n", "\r\n")}\x1a`,
  "no-break spaces and form feeds": `\f${TEXT.replaceAll(" ", "\u00a0")}\f`,
  "UTF-16LE": Buffer.from(`\ufeff${TEXT}`, "utf16le"),
  "UTF-16BE": Buffer.from(`\ufeff${TEXT}`, "utf16le").swap16(),
  "Windows-1252": Buffer.from(TEXT.replace('"yes"', "\x93yes\x94"), "latin1"),
  "its own binary": BINARY,
  "its own printed form": formatDliConfig(good(parseDliConfig(TEXT)).config),
};

for (const [name, input] of Object.entries(SAME)) {
  test(`a DLI file with ${name} compiles to the same bytes`, () => {
    const { config, warnings } = good(parseDliConfig(Buffer.from(input)));
    assert.deepEqual(warnings, []);
    assert.deepEqual([config.main.asyncIO, config.sessions[0].portNo], [true, 11]);
    assert.deepEqual(encodeDliConfig(config), BINARY);
  });
}

test("the sample files give their sessions and connections", () => {
  const sessions = (name) =>
    good(parseDliConfig(fixture(name))).config.sessions.map((one) => `${one.name}:${one.portNo}`);
  assert.deepEqual(sessions("dli-server.cfg"), ["north0:0", "south1:1"]);
  assert.deepEqual(sessions("dli-typeset.cfg"), ["Pasted0link6:6"]);
  for (const name of ["dli-blocking.cfg", "dli-embedded.cfg"]) assert.ok(sessions(name).length > 0);
  assert.equal(good(parseTsiConfig(fixture("tsi-single.cfg"))).config.connections[0].wellKnownPort, 47100);
  assert.equal(good(parseTsiConfig(fixture("tsi-pair.cfg"))).config.connections.length, 2);
});

test("an unknown parameter warns with a suggestion, and a bad value gives its place and range", () => {
  const [warning] = good(parseDliConfig(TEXT.replace("boardNo", "bordNo"))).warnings;
  assert.match(warning.message, /did you mean.*boardNo/i);
  assert.match(parseDliConfig(TEXT.replace("11", "16"), "a.cfg").left.message, /^a\.cfg:5:12: .*0 to 15/);
});

test("a binary with any byte changed, or cut anywhere, is refused", () => {
  for (let at = 0; at < BINARY.length; at++) {
    assert.equal(parseDliConfig(BINARY.with(at, BINARY[at] ^ 4))._tag, "Left", `byte ${at}`);
    assert.equal(parseDliConfig(BINARY.subarray(0, at))._tag, "Left", `length ${at}`);
  }
});

test("a foreign binary, a file of the other kind and a huge file are explained", () => {
  assert.match(parseDliConfig(Uint8Array.from({ length: 400 }, (_, at) => at % 7)).left.message, /Simpact/);
  assert.match(parseTsiConfig(BINARY).left.message, /is a DLI configuration/);
  assert.match(parseDliConfig(new Uint8Array(5 << 20).fill(32)).left.message, /4 MiB/);
});

test("include files give numbers by sums on earlier defines, and a clash is refused", () => {
  const read = (content) => parseCodes([{ file: "site.h", content }]);
  const { siteCodes } = good(
    read(
      "#define BASE (0x1000) /* ours */\n#define DLI_PROT_CFG_LINK (BASE + 2)\n#define DLI_PROT_RECV_DATA 6000 // too\n",
    ),
  );
  assert.deepEqual({ ...siteCodes }, { DLI_PROT_CFG_LINK: 0x1002, DLI_PROT_RECV_DATA: 6000 });
  assert.match(
    read("#define DLI_PROT_CFG_LINK 6000\n#define DLI_PROT_RECV_DATA 6000\n").left.message,
    /^site\.h:\d.*6000/,
  );
});
