import process from "node:process";
import { fileURLToPath } from "node:url";
import { freePort, startProcess } from "../support/process.ts";

const driver = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

/** For a test's `skip` option: false when the peer is there, and otherwise the reason. */
export const skipPyDecnet = process.env.PYDECNET
  ? false
  : "PYDECNET does not name PyDECnet's pydecnet folder";
export const skipSimh = process.env.SIMH_PDP11 ? false : "SIMH_PDP11 does not name SIMH's pdp11 program";

/** What SIMH's station sends before it returns anything. */
export const SIMH_GREETING = new TextEncoder().encode("SIMH HELLO");

/** Message `index` of the pattern that the PyDECnet driver sends and checks. */
export const patternMessage = (index, size) =>
  Uint8Array.from({ length: size }, (_, at) => (at < 4 ? index >>> (8 * at) : index + at));

/**
 * Starts PyDECnet's datalink on loopback, and gives what `startProcess` does, with `summary()` for its last report.
 *
 * - `command`: `echo`, `send` or `ping` (with `count` and `size`), or `sink` (with `count`).
 * - `mode`: `tcp`, `telnet` or `udp`, on `port`; with `peerPort` it dials too. Or `serial`, on `device`.
 * - `window`, `seconds` (its time limit), `noDelay` (switches Nagle's algorithm off).
 *
 * It prints nothing until the link is up, and redials only after 5 s, so let our end dial.
 */
export const startPyDecnet = ({
  command = "echo",
  mode = "tcp",
  port,
  peerPort,
  device,
  count,
  size,
  window = 7,
  seconds = 90,
  noDelay = true,
  env = {},
}) => {
  const spec =
    mode === "serial" ? [mode, device] : [mode, port, ...(peerPort ? ["127.0.0.1", peerPort] : [])];
  const numbers = [count, size].filter((number) => number !== undefined).map(String);
  const overTcp = mode === "tcp" || mode === "telnet";
  const settings = { QMAX: `${window}`, LIMIT: `${seconds}`, NODELAY: noDelay && overTcp ? "1" : "" };
  const peer = startProcess(
    [process.env.PYTHON ?? "python3", "-B", driver("pyddcmp.py"), command, spec.join(":"), ...numbers],
    { env: { ...settings, ...env }, timeout: (seconds + 10) * 1000 },
  );
  const summary = async () => {
    const [report] = await peer.waitFor(/^\{"event": "(?:done|timeout|stopped)".*\}$/m);
    return JSON.parse(report);
  };
  return { ...peer, summary };
};

/**
 * Starts a PDP-11 whose DMR11 sends `SIMH_GREETING` and then returns each message of up to 2048 bytes. It listens on
 * loopback at `port`, and dials or sends to `peerPort`. `mode` is `tcp` or `udp`. Use a window of at most 7.
 */
export const startSimh = ({ port, peerPort, mode = "tcp", maintenance = false, seconds = 90 }) => {
  const words = [port, peerPort, mode.toUpperCase(), maintenance ? 400 : 0, seconds].map(String);
  const peer = startProcess([process.env.SIMH_PDP11, driver("dmc.ini"), ...words], {
    timeout: (seconds + 10) * 1000,
  });
  return { ...peer, stop: (signal = "SIGKILL") => peer.stop(signal) };
};

/** Runs `use` with the address of a peer that `start` has started. */
export const withPeer = async (start, mode, use) => {
  const [port, peerPort] = [await freePort(), await freePort()];
  const dials = mode === "udp" || start === startSimh;
  const peer = start({ mode, port, peerPort: dials ? peerPort : undefined, seconds: 160 });
  const line = `${mode}://127.0.0.1:${port}${mode === "udp" ? `?listen=127.0.0.1:${peerPort}` : ""}`;
  try {
    return await use(line);
  } finally {
    await peer.stop();
  }
};
