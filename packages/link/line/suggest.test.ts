import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { Lines } from "./lines.ts";
import { AddressOption, readAddressOptions } from "./options.ts";

const open = (address) => readAddressOptions(address, { rate: AddressOption.integer(1, 1e6) });
const lines = Lines.fromSchemes(["serial", "tcp"].map((scheme) => ({ scheme, usage: scheme, open })));
const meant = (text) =>
  /Did you mean "(.*?)"\?/.exec(Effect.runSync(Effect.flip(Effect.scoped(lines.open(text)))).message)?.[1];

test("a bad address is answered with the one that was meant", () => {
  for (const [text, address] of [
    ["/dev/ttyUSB0", "serial:/dev/ttyUSB0"],
    ["ttyS1", "serial:/dev/ttyS1"],
    ["/dev/ttyUSB0:9600", "serial:/dev/ttyUSB0?rate=9600"],
    ["/dev/ttyUSB0?baud=9600", "serial:/dev/ttyUSB0?rate=9600"],
    ["/dev/serial/by-path/pci-0:1.0-port0", "serial:/dev/serial/by-path/pci-0:1.0-port0"],
    ["/dev/ttyS0,b9600,raw", "serial:/dev/ttyS0?rate=9600"],
    ["/dev/ttyS0,9600n81", "serial:/dev/ttyS0?rate=9600"],
    ["COM3", "serial:COM3"],
    ["com3:", "serial:com3"],
    ["COM12:19200", "serial:COM12?rate=19200"],
    ["\\\\.\\COM10", "serial:\\\\.\\COM10"],
    ["192.0.2.1:7001", "tcp://192.0.2.1:7001"],
    ["localhost:7001", "tcp://localhost:7001"],
    ["plc.example:7001?speed=300", "tcp://plc.example:7001?rate=300"],
    ["[::1]:7001", "tcp://[::1]:7001"],
    ["socket://plc:7001", "tcp://plc:7001"],
    ["7001", "tcp-listen://7001"],
    [":7001", "tcp-listen://7001"],
    ["0.0.0.0:7001", "tcp-listen://0.0.0.0:7001"],
    ["serial:/dev/ttyS0?baud=9600", "serial:/dev/ttyS0?rate=9600"],
    ["serial:COM3?BaudRate=9600", "serial:COM3?rate=9600"],
    ["tcp://plc:1?Rate=9600", "tcp://plc:1?rate=9600"],
  ])
    assert.equal(meant(text), address, text);
});

test("nothing is suggested where nothing fits", () => {
  for (const text of ["", "nonsense", "ftp://plc:21", "tcp://plc:1?colour=red", "/dev/tty\u001b[2J"])
    assert.equal(meant(text), undefined, text);
});
