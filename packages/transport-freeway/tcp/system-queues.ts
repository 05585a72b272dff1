import { readFileSync } from "node:fs";

/** Many sockets ask at the same moment, and the tables list every socket of the machine. */
const FRESH_MS = 100;
const ROW = /^ *\d+: \w+:(\w{4}) \w+:(\w{4}) \w+ (\w+):(\w+)/gm;

type Queues = Map<string, { sending: number; receiving: number }>;

let known: { readonly at: number; readonly queues: Queues } | undefined;

const readTable = (path: string): string => {
  // Deno would stop to ask for the permission.
  const { Deno } = globalThis as { Deno?: { permissions: { querySync(what: object): { state: string } } } };
  try {
    return Deno?.permissions.querySync({ name: "read", path }).state === "prompt"
      ? ""
      : readFileSync(path, "latin1");
  } catch {
    return "";
  }
};

const readQueues = (): Queues => {
  const queues: Queues = new Map();
  for (const row of `${readTable("/proc/net/tcp")}\n${readTable("/proc/net/tcp6")}`.matchAll(ROW)) {
    const [from, to, sending = 0, receiving = 0] = row.slice(1).map((hex) => Number.parseInt(hex, 16));
    queues.set(`${from} ${to}`, { sending, receiving });
  }
  return queues;
};

/**
 * The bytes of a TCP connection that the system holds for the other end, or 0 where it does not tell; Linux does. Its
 * buffers can be megabytes, so a slow reader shows here long before a write finishes.
 */
export const heldBySystem = (localPort: number | undefined, remotePort: number | undefined): number => {
  const now = performance.now();
  if (known === undefined || now - known.at > FRESH_MS) known = { at: now, queues: readQueues() };
  const { queues } = known;
  // The second is there when the other end is on this machine.
  return (
    (queues.get(`${localPort} ${remotePort}`)?.sending ?? 0) +
    (queues.get(`${remotePort} ${localPort}`)?.receiving ?? 0)
  );
};
