import { accessSync, constants, readdirSync, readFileSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import process from "node:process";
import { LineError } from "@ddcmp/link";
import * as Effect from "effect/Effect";
import { ADDRESS_PREFIX } from "./framer/packets.ts";
import { GENERIC_DRIVERS } from "./serial/hardware.ts";
import { type AddOnListing, isNode, loadNodeSystem } from "./serial/node/add-on.ts";

/** A serial port or framer on this machine. */
export interface LocalPort {
  /** The line address to use. It holds the port's stable name, if there is one. */
  readonly address: string;
  /** The system's name, which can change when it is plugged in again. */
  readonly device: string;
  readonly driver: string | undefined;
  /** A USB device's maker, product and serial number. */
  readonly description: string | undefined;
  /** Why it cannot be opened, where that shows without opening it. */
  readonly problem: string | undefined;
}

const ABSENT = ["ENOENT", "ENOTDIR", "EACCES", "EINVAL", "ENODEV"];

/** Devices come and go while they are listed, and each kind has its own files. */
const ifPresent = <Value>(read: () => Value): Value | undefined => {
  try {
    return read();
  } catch (error) {
    if (ABSENT.includes(String((error as NodeJS.ErrnoException).code))) return undefined;
    throw error;
  }
};

const byName = (a: string, b: string): number => a.localeCompare(b, "en", { numeric: true });
const list = (folder: string): string[] => (ifPresent(() => readdirSync(folder)) ?? []).sort(byName);
const resolve = (path: string): string | undefined => ifPresent(() => realpathSync(path));
const read = (folder: string, name: string): string | undefined =>
  ifPresent(() => readFileSync(join(folder, name), "utf8").trim());

const describeHardware = (entry: string): Pick<LocalPort, "driver" | "description"> => {
  const lineage: string[] = [];
  for (
    let at = resolve(join(entry, "device"));
    at && at !== dirname(at) && basename(at) !== "devices";
    at = dirname(at)
  )
    lineage.push(at);
  const usb = lineage.find((folder) => read(folder, "idVendor") !== undefined);
  const words =
    usb && ["manufacturer", "product", "serial"].flatMap((name) => read(usb, name) ?? []).join(" ");
  const drivers = lineage.map((folder) => basename(resolve(join(folder, "driver")) ?? ""));
  return {
    driver: drivers.find((name) => name && !GENERIC_DRIVERS.includes(name)),
    description: words || undefined,
  };
};

const accessProblem = (path: string): string | undefined => {
  if (resolve(path) === undefined) return "no device file";
  const allowed = ifPresent(() => accessSync(path, constants.R_OK | constants.W_OK) ?? true);
  return allowed ? undefined : "permission denied";
};

const findTtys = (root: string): LocalPort[] => {
  const stableNames = ["/dev/serial/by-id", "/dev/serial/by-path"].flatMap((folder) =>
    list(join(root, folder)).map((name) => ({
      path: `${folder}/${name}`,
      tty: basename(resolve(join(root, folder, name)) ?? ""),
    })),
  );
  return list(join(root, "sys/class/tty")).flatMap((name) => {
    const entry = join(root, "sys/class/tty", name);
    // Consoles and ptys have no device. Type 0 is a slot for a UART that is not fitted.
    if (resolve(join(entry, "device")) === undefined || read(entry, "type") === "0") return [];
    const device = `/dev/${name}`;
    const address = `serial:${stableNames.find(({ tty }) => tty === name)?.path ?? device}`;
    return { address, device, ...describeHardware(entry), problem: accessProblem(join(root, device)) };
  });
};

const findFramers = (root: string): LocalPort[] =>
  list(join(root, "sys/class/net")).flatMap((device) => {
    const entry = join(root, "sys/class/net", device);
    if (!read(entry, "address")?.startsWith(ADDRESS_PREFIX)) return [];
    const problem = Number(read(entry, "flags")) & 1 ? undefined : "the interface is down";
    return { address: `framer:${device}`, device, ...describeHardware(entry), problem };
  });

/** The ports that the `sys` and `dev` folders under `root` describe. */
export const findPorts = (root: string): LocalPort[] => [...findTtys(root), ...findFramers(root)];

/** A port as Windows or macOS lists it. */
export const fromListing = ({ path, friendlyName, manufacturer, serialNumber }: AddOnListing): LocalPort => ({
  // macOS has two names for each. The `cu` one is for a program that does not wait for a call.
  address: `serial:${path.replace(/^\/dev\/tty\./, "/dev/cu.")}`,
  device: path,
  driver: undefined,
  description:
    [manufacturer, friendlyName?.replace(` (${path})`, ""), serialNumber].filter(Boolean).join(" ") ||
    undefined,
  problem: undefined,
});

const askAddOn = async (): Promise<LocalPort[]> => {
  if (!isNode()) throw new Error(`on ${process.platform}, serial ports need Node`);
  const { addOn } = await loadNodeSystem();
  return (await addOn.list()).map(fromListing).sort((a, b) => byName(a.device, b.device));
};

const cannotList = (error: unknown): LineError =>
  new LineError({ reason: "unsupported", message: `Cannot list the ports: ${(error as Error).message}` });

/** Lists this machine's serial ports, and on Linux its framers. It opens none of them, since that would raise DTR. */
export const listLocalPorts: Effect.Effect<ReadonlyArray<LocalPort>, LineError> = Effect.suspend(() =>
  process.platform === "linux"
    ? Effect.try({ try: () => findPorts("/"), catch: cannotList })
    : Effect.tryPromise({ try: askAddOn, catch: cannotList }),
);
