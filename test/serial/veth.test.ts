import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { NEEDS_FFI } from "../../packages/transport-serial/testing/pty.ts";
import { findProgram, LAUNCHERS, RUNTIME, startProcess } from "../support/process.ts";

const [unshare, ip] = ["unshare", "ip"].map(findProgram);

/** As root, or else as root of a user namespace. */
const findWayIn = () =>
  [
    [unshare, "--net"],
    [unshare, "--net", "--map-root-user"],
  ].find(
    ([command, ...flags]) => spawnSync(command, [...flags, ip, "link", "add", "type", "veth"]).status === 0,
  );

const lack = NEEDS_FFI.skip || (!(unshare && ip) && "it needs unshare and ip");
const wayIn = lack ? undefined : findWayIn();
const skip = lack || (!wayIn && "it needs the privilege to make a network namespace with a veth pair");

test("framers on veth pairs carry a link through noise and unplugging, and pass loopback", {
  skip,
}, async () => {
  const script = fileURLToPath(new URL("in-namespace.ts", import.meta.url));
  const { code, stdout, stderr } = await startProcess([...wayIn, ...LAUNCHERS[RUNTIME], script]).done;
  assert.equal(code, 0, stderr);
  assert.match(stdout, /^Passed: 40 messages each way/m);
});
