import assert from "node:assert/strict";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { withTempFolder } from "../../test/support/process.ts";
import { findPorts, fromListing } from "./list-ports.ts";

const USB = "sys/devices/pci/usb1";
const BY_ID = "dev/serial/by-id/usb-FTDI_FT232R_A50285BI-if00-port0";
const BY_PATH = "dev/serial/by-path/pci-usb-0:2:1.0-port0";

const FILES = {
  "dev/ttyS0": "",
  "dev/ttyUSB2": "",
  "dev/ttyUSB10": "",
  "sys/class/tty/tty1/dev": "4:1",
  "sys/class/tty/ttyS0/type": "4",
  "sys/class/tty/ttyS1/type": "0",
  "sys/class/net/eth0/address": "52:54:00:00:00:01",
  "sys/class/net/enxaa0003123456/address": "aa:00:03:12:34:56",
  "sys/class/net/enxaa0003123456/flags": "0x1002",
  [`${USB}/1-1/idVendor`]: "0403",
  [`${USB}/1-1/manufacturer`]: "FTDI",
  [`${USB}/1-1/product`]: "FT232R",
  [`${USB}/1-1/serial`]: "A50285BI",
  [`${USB}/1-2/idVendor`]: "1a86",
};

const LINKS = {
  "sys/class/tty/ttyS0/device": "sys/devices/pnp0/00:04/00:04:0.0",
  "sys/class/tty/ttyS1/device": "sys/devices/platform/serial8250",
  "sys/class/tty/ttyUSB2/device": `${USB}/1-1/1-1:1.0/ttyUSB2`,
  "sys/class/tty/ttyUSB10/device": `${USB}/1-2/1-2:1.0/ttyUSB10`,
  "sys/class/tty/ttyACM0/device": `${USB}/1-3/1-3:1.0`,
  "sys/devices/pnp0/00:04/00:04:0.0/driver": "sys/bus/port",
  "sys/devices/pnp0/00:04/driver": "sys/bus/serial",
  [`${USB}/1-1/1-1:1.0/ttyUSB2/driver`]: "sys/bus/ftdi_sio",
  [BY_ID]: "dev/ttyUSB2",
  [BY_PATH]: "dev/ttyUSB10",
  "dev/serial/by-path/pci-usb-0:1:1.0-port0": "dev/ttyUSB2",
};

test("ports are listed by their most stable names, without consoles or empty slots", () =>
  withTempFolder((root) => {
    const place = (path) => {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      return join(root, path);
    };
    assert.deepEqual(findPorts(root), []);
    for (const [path, text] of Object.entries(FILES)) writeFileSync(place(path), `${text}\n`);
    for (const [path, target] of Object.entries(LINKS)) {
      if (!(target in FILES)) place(`${target}/uevent`);
      symlinkSync(join(root, target), place(path));
    }
    assert.deepEqual(findPorts(root).map(Object.values), [
      ["serial:/dev/ttyACM0", "/dev/ttyACM0", undefined, undefined, "no device file"],
      ["serial:/dev/ttyS0", "/dev/ttyS0", "serial", undefined, undefined],
      [`serial:/${BY_ID}`, "/dev/ttyUSB2", "ftdi_sio", "FTDI FT232R A50285BI", undefined],
      [`serial:/${BY_PATH}`, "/dev/ttyUSB10", undefined, undefined, undefined],
      ["framer:enxaa0003123456", "enxaa0003123456", undefined, undefined, "the interface is down"],
    ]);
  }));

test("Windows and macOS ports are listed by the names that open them", () => {
  const listed = [
    { path: "COM3", manufacturer: "FTDI", friendlyName: "USB Serial Port (COM3)", serialNumber: "A50285BI" },
    { path: "/dev/tty.usbserial-1410" },
  ].map(fromListing);
  assert.deepEqual(
    listed.map(({ address, description }) => [address, description]),
    [
      ["serial:COM3", "FTDI USB Serial Port A50285BI"],
      ["serial:/dev/cu.usbserial-1410", undefined],
    ],
  );
});
