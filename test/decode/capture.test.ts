import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { data, decode, fixture, frame } from "../../packages/capture/testing/exchange.ts";
import { framerPacket, join as joinBytes, pcap } from "../../packages/capture/testing/packets.ts";
import {
  findProgram,
  freePort,
  ROOT,
  runCli,
  startCli,
  startProcess,
  withTempFolder,
} from "../support/process.ts";

const skip = !findProgram("tshark") && "tshark is not installed";

const record = async (folder) => {
  const [port, file] = [await freePort(), join(folder, "link.pcapng")];
  const receiver = startCli(["receive", `tcp-listen://127.0.0.1:${port}`, "--count", "2"]);
  const args = ["send", `tcp://127.0.0.1:${port}`, "--lines", "--capture", file];
  assert.equal((await runCli(args, { input: "one\ntwo\n" })).code, 0);
  await receiver.done;
  return file;
};

const tshark = async (file, fields, ...more) => {
  const script = `lua_script:${join(ROOT, "tools/wireshark/ddcmp.lua")}`;
  const args = ["-X", script, "-r", file, "-T", "fields", ...fields.flatMap((name) => ["-e", name]), ...more];
  const { code, stdout, stderr } = await startProcess(["tshark", ...args]).done;
  assert.equal(code, 0, stderr);
  return stdout.trimEnd().split("\n");
};

test("a capture keeps each frame's bytes, direction and time", () =>
  withTempFolder(async (folder) => {
    const began = Date.now();
    const { stdout } = await runCli(["decode", await record(folder), "--json"]);
    const frames = stdout.trim().split("\n").map(JSON.parse);
    const data = frames.filter(({ frame }) => frame === "DATA");
    assert.deepEqual(
      data.map((frame) => frame.data.replaceAll(" ", "")),
      ["6f6e65", "74776f"],
    );
    assert.match(data[0].source, / sent$/);
    assert.match(frames.at(-1).source, / received$/);
    assert.ok(frames.at(-1).ms > frames[0].ms && frames.at(-1).ms - frames[0].ms < Date.now() - began);
  }));

test("a capture never replaces a file of another kind", () =>
  withTempFolder(async (folder) => {
    const file = join(folder, "data.bin");
    writeFileSync(file, "precious");
    const { code, stderr } = await runCli(["echo", "sim:x", "--capture", file]);
    assert.equal(code, 1);
    assert.match(stderr, /not a capture/);
    assert.equal(readFileSync(file, "utf8"), "precious");
  }));

test("tshark dissects a capture", { skip }, () =>
  withTempFolder(async (folder) => {
    const fields = ["ddcmp.frame", "ddcmp.num", "ddcmp.data", "frame.packet_flags_direction"];
    const rows = await tshark(await record(folder), fields, "-Y", "ddcmp.data");
    assert.deepEqual(rows, ["DATA\t1\t6f6e65\t0x00000002", "DATA\t2\t74776f\t0x00000002"]);
  }),
);

test("tshark and decode both find SIMH's frames in TCP segments cut anywhere", { skip }, () =>
  withTempFolder(async (folder) => {
    const chunks = readFileSync(join(ROOT, "test/decode/fixtures/simh-pydecnet-tcp.jsonl"), "utf8")
      .trim()
      .split("\n");
    const hex = chunks
      .map(JSON.parse)
      .flatMap((chunk) => (chunk.from === "a" ? chunk.hex : []))
      .join("");
    const input = hex
      .match(/.{1,46}/g)
      .map((part) => `0000 ${part.replace(/../g, "$& ")}\n`)
      .join("");
    for (const format of ["pcap", "pcapng"]) {
      const file = join(folder, format);
      await startProcess(["text2pcap", "-F", format, "-T", "7001,7002", "-", file], { input }).done;
      const names = (await tshark(file, ["ddcmp.frame"], "-d", "tcp.port==7001,ddcmp")).join().split(",");
      const count = (kind) => names.filter((name) => name === kind).length;
      assert.deepEqual(["STRT", "STACK", "ACK", "DATA"].map(count), [1, 1, 10, 11]);
      assert.match(
        (await runCli(["decode", file])).stderr,
        /^1 STRT, 1 STACK, 11 DATA, 10 ACK\n.*\n.*: 11 messages/,
      );
    }
  }),
);

test("tshark shows the framer's packets, stations, turns and DEC's MOP messages", { skip }, () =>
  withTempFolder(async (folder) => {
    const mop = decode(fixture("dec-mop-dump-load.jsonl")).frames.map(({ frame: { data } }) =>
      frame("MAINT", { data }),
    );
    const payloads = [
      "1102",
      "00001101",
      data(1).subarray(0, -2).fill(0, 6, 8),
      joinBytes("0000", frame("ACK", { resp: 1, address: 5, select: true })),
      joinBytes("0200", data(2).fill(0, 9, 10)),
      ...mop.map((bytes) => joinBytes("0000", bytes)),
    ];
    const file = join(folder, "framer.pcap");
    writeFileSync(
      file,
      pcap(
        1,
        payloads.map((payload) => framerPacket(joinBytes(payload))),
      ),
    );
    const rows = await tshark(file, ["_ws.col.Info", "ddcmp.mop.address", "_ws.lua.error"]);
    assert.deepEqual(
      rows.map((row) => row.trim()),
      [
        "sent framer command: stop",
        "received framer report",
        "sent DATA num=1 resp=0 length=21",
        "received station 5 ACK resp=1 SELECT",
        "received DATA num=2 resp=0 length=21 [data CRC error] [framer: data CRC error]",
        "received MAINT length=8: MOP Mode Running",
        "received MAINT length=7: Request Memory Dump\t512",
        "received MAINT length=9: Memory Dump Data\t512",
        "received MAINT length=5: Enter MOP Mode",
        "received MAINT length=4: Request Program",
        "received MAINT length=50: Memory Load with Transfer Address\t6",
      ],
    );
  }),
);
