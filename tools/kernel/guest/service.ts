import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { chmodSync, chownSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { openSession } from "@ddcmp/ready";
import { type PortUnderTest, until } from "./port.ts";

const DIALOUT = 20;
const SERVER = "127.0.0.1:8208";

const systemctl = async (...words: string[]): Promise<string> =>
  (await promisify(execFile)("systemctl", [...words, "ddcmp"])).stdout.trim();

const log = (): string => (existsSync("/run/ddcmp.log") ? readFileSync("/run/ddcmp.log", "utf8") : "");

const useService = async (ports: ReadonlyArray<PortUnderTest>): Promise<string> => {
  await systemctl("start");
  await until("the server listens", () => log().includes(SERVER));
  const status = readFileSync(`/proc/${await systemctl("show", "--value", "-p", "MainPID")}/status`, "utf8");
  for (const confinement of [/^Uid:\t[1-9]/m, /^CapEff:\t0+$/m, /^Seccomp:\t2/m])
    assert.match(status, confinement);
  const message = Uint8Array.from({ length: 256 }, (_, at) => at);
  const sessions = await Promise.all(ports.map((_, link) => openSession({ server: SERVER, link })));
  for (const session of sessions) {
    const signal = AbortSignal.timeout(20_000);
    await session.start({ signal });
    await session.send(message, { signal });
    assert.deepEqual(Uint8Array.from(await session.receive({ signal })), message);
  }
  await systemctl("stop");
  await Promise.allSettled(sessions.map((session) => session.close()));
  assert.equal(await systemctl("show", "--value", "-p", "Result"), "success");
  assert.deepEqual(
    ports.filter(({ dtr }) => dtr).map(({ path }) => path),
    [],
    "DTR stayed on",
  );
  return "confined, a link on each driver, a clean stop";
};

/** Runs the unit that we ship under systemd, with a link on each port. */
export const checkService = async (ports: ReadonlyArray<PortUnderTest>): Promise<string> => {
  // As udev would.
  for (const { path } of ports) {
    chownSync(path, 0, DIALOUT);
    chmodSync(path, 0o660);
  }
  const links = ports.map(
    ({ path }, link) => `link${link} { portNo = ${link}; line = "serial:${path}?rate=38400"; }`,
  );
  mkdirSync("/etc/ddcmp");
  writeFileSync("/etc/ddcmp/server.cfg", [`main { listen = "${SERVER}"; }`, ...links].join("\n"));
  return useService(ports).catch((error: Error) => {
    throw new Error(`${error.message}\n${log()}`);
  });
};
