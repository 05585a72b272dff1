import process from "node:process";
import * as Context from "effect/Context";

/** The parts of `@serialport/bindings-cpp` that are in use. It is optional, so its own types may be absent. */
export interface AddOn {
  open(options: AddOnOptions): Promise<AddOnPort>;
  list(): Promise<ReadonlyArray<AddOnListing>>;
}

export interface AddOnOptions {
  readonly path: string;
  readonly baudRate: number;
  readonly rtscts: boolean;
  readonly lock: boolean;
  /** Elsewhere, DTR drops when the port closes. On Windows, DTR rises when it opens. */
  readonly hupcl: boolean;
}

export interface AddOnListing {
  readonly path: string;
  readonly friendlyName?: string;
  readonly manufacturer?: string;
  readonly serialNumber?: string;
}

export interface AddOnPort {
  readonly fd: number;
  /** Windows has none. */
  readonly poller: {
    on(event: "readable" | "writable", listener: (error: Error | null) => void): unknown;
    poll(events: number): void;
  };
  read(into: Uint8Array, offset: number, length: number): Promise<{ bytesRead: number }>;
  write(bytes: Uint8Array): Promise<void>;
  update(options: { baudRate: number }): Promise<void>;
  getBaudRate(): Promise<{ baudRate: number }>;
  set(signals: { dtr: boolean; rts: boolean; lowLatency: boolean }): Promise<void>;
  get(): Promise<{ dcd: boolean; cts: boolean; lowLatency?: boolean }>;
  flush(): Promise<void>;
  drain(): Promise<void>;
  close(): Promise<void>;
}

/** The parts of `node:fs` that are in use. */
export interface Files {
  readSync(fd: number, into: Uint8Array): number;
  writeSync(fd: number, bytes: Uint8Array): number;
  readFileSync(path: string, encoding: "utf8"): string;
  statSync(path: string): { readonly dev: number; readonly ino: number; readonly rdev: number };
}

/** All that the Node back end stands on. */
export interface NodeSystem {
  readonly platform: string;
  readonly addOn: AddOn;
  readonly files: Files;
  /** Runs a timer every few milliseconds, until the result is called. */
  keepTicking(): () => void;
}

/** Tests provide a model here. */
export const NodeSystem: Context.Tag<NodeSystem, NodeSystem> = Context.GenericTag<NodeSystem>(
  "@ddcmp/transport-serial/NodeSystem",
);

/** Bun aborts when it loads the add-on, and under Deno it moves no data. */
export const isNode = (): boolean => !("Bun" in globalThis || "Deno" in globalThis);

const TICK_MS = 10;

const keepTicking = (): (() => void) => {
  const timer = setInterval(() => {}, TICK_MS);
  return () => clearInterval(timer);
};

export const loadNodeSystem = async (): Promise<NodeSystem> => {
  // Not a literal, so that bundlers and the other runtimes leave it alone.
  const name = ["@serialport", "bindings-cpp"].join("/");
  try {
    const { autoDetect }: { autoDetect(): AddOn } = await import(name);
    return { platform: process.platform, addOn: autoDetect(), files: await import("node:fs"), keepTicking };
  } catch (error) {
    const cause = (error as Error).message.trim().split("\n")[0];
    throw new Error(
      `under Node, serial ports need an optional package. Run \`npm install ${name}\` (${cause})`,
    );
  }
};
