import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { tape } from "../mop/target.ts";
import { freePort, startCli, startProcess, withTempFolder } from "../support/process.ts";
import { skipSimh } from "./support.ts";

const skip =
  skipSimh || (process.env.XM_ROM ? false : "XM_ROM does not name a folder of the XM boot ROM's files");

/** An M9312 PROM holds each word in four nibbles, with bits 0 and 8 swapped and bits 10 to 12 inverted. */
const wordsOf = (intelHex) => {
  const digits = [...intelHex.matchAll(/^:\w{6}00(\w+)\w\w\s*$/gm)].map(([, data]) => data).join("");
  const nibbles = Buffer.from(digits, "hex");
  return Array.from({ length: 64 }, (_, at) => {
    const word = nibbles.subarray(4 * at, 4 * at + 4).reduceRight((high, nibble) => (high << 4) | nibble, 0);
    return ((word & 0xfefe) | ((word & 1) << 8) | ((word >> 8) & 1)) ^ 0x1c00;
  });
};

const bytesOf = (words) => Uint8Array.from(words.flatMap((word) => [word & 255, word >> 8]));

const readRom = (folder) =>
  bytesOf(
    ["23-862A9", "23-863A9", "23-864A9"].flatMap((part) => {
      const name = readdirSync(folder).find((file) => file.startsWith(part) && file.endsWith(".hex"));
      return wordsOf(readFileSync(join(folder, name), "latin1"));
    }),
  );

/** Prints the text at `address`, as far as a zero byte, and halts. */
// biome-ignore format: one instruction a row
const printer = (address) => bytesOf([
  0o012702, address, //    MOV #address,R2
  0o105737, 0o177564, // 1: TSTB @#XCSR
  0o100375, //             BPL 1
  0o112237, 0o177566, //   MOVB (R2)+,@#XBUF
  0o001372, //             BNE 1
  0, //                    HALT
]);

const boot = (lineOptions) =>
  withTempFolder(async (folder) => {
    const [rom, program] = [join(folder, "xm.rom"), join(folder, "hello.lda")];
    const text = new TextEncoder().encode("BOOTED OVER DDCMP\r\n\0");
    const textAt = 6 + 4082 - text.length;
    writeFileSync(rom, readRom(process.env.XM_ROM));
    writeFileSync(
      program,
      tape(
        [
          [6, printer(textAt)],
          [textAt, text],
        ],
        6,
      ),
    );
    const [port, peerPort] = [await freePort(), await freePort()];
    const host = startCli([
      "load",
      `tcp-listen://127.0.0.1:${peerPort}${lineOptions}`,
      "--secondary",
      program,
      "--settle",
      "3s",
    ]);
    await host.waitFor(/Waiting for the target/);
    const script = fileURLToPath(new URL("fixtures/xm-rom.ini", import.meta.url));
    const machine = startProcess([process.env.SIMH_PDP11, script, rom, `${port}`, `${peerPort}`]);
    try {
      await machine.waitFor(/BOOTED OVER DDCMP/);
      const { code, stdout, stderr } = await host.done;
      assert.match(stderr, /Request Program device=DMC11 program=secondary/);
      assert.match(stdout, /^Sent the secondary loader/);
      assert.equal(code, 0);
    } finally {
      await Promise.all([machine.stop("SIGKILL"), host.stop("SIGKILL")]);
    }
  });

test("DEC's XM boot ROM loads the largest program that it has room for, which prints", { skip }, () =>
  boot(""),
);

test("H15: DEC's XM boot ROM loads over a half-duplex line", { skip }, () => boot("?duplex=half"));
