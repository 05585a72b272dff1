import { type ChildProcess, spawn } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import process from "node:process";

/** What a process uses now, as Linux reports it. */
export interface Usage {
  readonly cpuSeconds: number;
  readonly megabytes: number;
  readonly descriptors: number;
}

const TICKS_PER_SECOND = 100;
const OUTPUT_KEPT = 1 << 16;
const running = new Set<ChildProcess>();

process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(130));

/** A program that a benchmark or soak has started. It does not outlive them. */
export class Child {
  /** The exit code, or null after a signal. */
  readonly ended: Promise<number | null>;
  /** The latest of what it has printed. */
  output = "";
  private readonly child: ChildProcess;

  constructor(
    [command = "", ...args]: ReadonlyArray<string>,
    options: { env?: Record<string, string>; stdout?: number } = {},
  ) {
    this.child = spawn(command, args, {
      env: { ...process.env, NO_COLOR: "1", ...options.env },
      stdio: ["ignore", options.stdout ?? "pipe", "pipe"],
    });
    running.add(this.child);
    for (const stream of [this.child.stdout, this.child.stderr])
      stream?.on("data", (chunk: Buffer) => {
        this.output = (this.output + chunk).slice(-OUTPUT_KEPT);
      });
    this.ended = new Promise<number | null>((resolve, reject) =>
      this.child.on("close", resolve).on("error", reject),
    ).finally(() => running.delete(this.child));
  }

  get isRunning(): boolean {
    return running.has(this.child);
  }

  async waitFor(pattern: RegExp, seconds = 300): Promise<RegExpExecArray> {
    for (let waited = 0; ; waited += 0.02) {
      const match = pattern.exec(this.output);
      if (match !== null) return match;
      if (!this.isRunning || waited > seconds)
        throw new Error(`${this.child.spawnargs.join(" ")} did not print ${pattern}:\n${this.output}`);
      await sleep(0.02);
    }
  }

  /** Its first line of JSON with this `event`. */
  async report<Report>(event = "done|timeout|stopped"): Promise<Report> {
    return JSON.parse((await this.waitFor(new RegExp(`^\\{"event": ?"(?:${event})".*\\}$`, "m")))[0]);
  }

  get usage(): Usage {
    const folder = `/proc/${this.child.pid}`;
    const [user = 0, system = 0] = (readFileSync(`${folder}/stat`, "utf8").split(") ")[1] ?? "")
      .split(" ")
      .slice(11, 13)
      .map(Number);
    const kilobytes = Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`${folder}/status`, "utf8"))?.[1]);
    return {
      cpuSeconds: (user + system) / TICKS_PER_SECOND,
      megabytes: kilobytes / 1024,
      descriptors: readdirSync(`${folder}/fd`).length,
    };
  }

  /** How many times its main thread has called `write`. A socket's `send` is not among them. */
  get writes(): number {
    const { pid } = this.child;
    return Number(/syscw: (\d+)/.exec(readFileSync(`/proc/${pid}/task/${pid}/io`, "utf8"))?.[1]);
  }

  stop(signal: NodeJS.Signals = "SIGKILL"): Promise<number | null> {
    const { pid, exitCode, signalCode } = this.child;
    // Under Deno, `child.kill` works only once, so a SIGHUP would leave nothing to end the program with.
    if (pid !== undefined && exitCode === null && signalCode === null) process.kill(pid, signal);
    return this.ended;
  }
}

export const sleep = (seconds: number): Promise<void> =>
  new Promise((resolve) => setTimeout(resolve, seconds * 1000));

/** A loopback port that was free a moment ago. */
export const freePort = (): Promise<number> =>
  new Promise((resolve) => {
    const server = createServer().listen(0, "127.0.0.1", () => {
      const { port } = server.address() as AddressInfo;
      server.close(() => resolve(port));
    });
  });

export const median = (values: ReadonlyArray<number>): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
