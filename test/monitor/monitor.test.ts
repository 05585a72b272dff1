import assert from "node:assert/strict";
import { connect } from "node:net";
import process from "node:process";
import { test } from "node:test";
import { openSession } from "ddcmp";
import { findProgram, freePort, RUNTIME, runCli, startCli, startProcess } from "../support/process.ts";
import { until } from "../support/until.ts";

const CABLE = 'sim:<img>"?ber=2e-4&rate=56000&delay=10ms';

/** A server whose first two links have traded messages over a noisy cable. */
const withMonitor = async (flags, use) => {
  const [port, http] = [await freePort(), await freePort()];
  const links = ["--link", `0=${CABLE}`, "--link", `1=${CABLE}`];
  const server = startCli(["serve", "--listen", `${port}`, "--http", `${http}`, ...links, ...flags]);
  const url = `http://127.0.0.1:${http}`;
  const get = (path) => fetch(url + path).then((response) => response.text());
  const sessions = [];
  try {
    await server.waitFor(new RegExp(`:${http}`));
    await until(() => get("/healthz").catch(() => false));
    for (const link of [0, 1]) sessions.push(await openSession({ server: `${port}`, link }));
    await Promise.all(sessions.map((session) => session.start()));
    await sessions[0].sendAll(Array(5).fill("secret"));
    await use({ url, get, http, sessions });
  } finally {
    await Promise.all(sessions.map((session) => session.close()));
    await server.stop();
  }
};

const statusOf = (port, method, host) =>
  new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1").once("data", (answer) => {
      socket.destroy();
      resolve(Number(`${answer}`.split(" ")[1]));
    });
    socket.write(`${method} /status.json HTTP/1.1\r\nHost: ${host}\r\nContent-Length: 0\r\n\r\n`);
  });

test("the monitor reports true counts, keeps payloads back, and refuses writes and strange names", () =>
  withMonitor(["--http-host", "gateway"], async ({ url, get, http }) => {
    const { links, sessions } = JSON.parse(await get("/status.json"));
    assert.equal(sessions, 2);
    assert.deepEqual(
      links.map(({ state, counters }) => [state, counters.bytesReceived]),
      [
        ["running", 0],
        ["running", 30],
      ],
    );
    assert.match(await get("/metrics"), /^ddcmp_link_messages_total\{link="0.0",direction="sent"\} 5$/m);
    const frames = await get("/frames.json?link=0.0");
    assert.match(frames, /"DATA"/);
    assert.doesNotMatch(frames, /payload/);
    const asked = [
      ["GET", "gateway:80"],
      ["GET", "elsewhere.example"],
      ["POST", "localhost"],
    ];
    assert.deepEqual(await Promise.all(asked.map((request) => statusOf(http, ...request))), [200, 403, 405]);
    const { stdout } = await runCli(["status", url]);
    assert.match(stdout, /^0\.1 +running/m);
    assert.match(
      (await runCli(["status", url, "0.1"])).stdout,
      /^Received +5 messages, 30 bytes$.* up +running/ms,
    );
    assert.match(await get("/metrics"), /^ddcmp_log_lines_dropped_total 0$/m);
  }));

test("status says when there is no monitor", async () => {
  const { code, stderr } = await runCli(["status", `${await freePort()}`]);
  assert.equal(code, 1);
  assert.match(stderr, /running with --http/);
});

test("the metrics pass promtool", { skip: !findProgram("promtool") && "promtool is not installed" }, () =>
  withMonitor([], async ({ get }) => {
    const input = await get("/metrics");
    const { code, stdout, stderr } = await startProcess(["promtool", "check", "metrics"], { input }).done;
    assert.deepEqual([code, stdout + stderr], [0, ""]);
  }),
);

const executablePath = findProgram("chromium");
const skip =
  (!executablePath && "chromium is not installed") || (RUNTIME !== "node" && "Playwright needs Node");

test("the page shows links and frames in Chromium, with text kept as text", { skip }, () =>
  withMonitor(["--http-payloads"], async ({ url, sessions }) => {
    const { chromium } = await import("playwright-core");
    const browser = await chromium.launch({ executablePath, chromiumSandbox: process.getuid() !== 0 });
    try {
      const page = await browser.newPage();
      const faults = [];
      page.on("pageerror", (error) => faults.push(error));
      page.on("console", (message) => faults.push(message.text()));
      page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
      await page.goto(url);
      await page.locator("#links").getByText("0.1", { exact: true }).click();
      await page.locator("#title", { hasText: "0.1" }).waitFor();
      await page.locator("#ladder", { hasText: /73 ?65 ?63/ }).waitFor();
      assert.match(await page.textContent("#links"), /running.*sim:<img>/);
      assert.equal(await page.locator("img").count(), 0);
      await sessions[1].stop();
      await page.locator("#links", { hasText: "halted" }).waitFor();
      await page.locator("#changes li", { hasText: "stopped" }).getByRole("button").click();
      await page.locator("#frames-title", { hasText: "Frames before" }).waitFor();
      await page.setViewportSize({ width: 360, height: 640 });
      assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 360);
      assert.deepEqual(faults, []);
    } finally {
      await browser.close();
    }
  }),
);
