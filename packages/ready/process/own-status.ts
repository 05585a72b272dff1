import { readFileSync } from "node:fs";

const { Deno } = globalThis as { Deno?: { permissions: { querySync(name: object): { state: string } } } };

/** What Linux says of this process in a file of /proc/self, or nothing where that cannot be read. */
export const readOwnStatus = (name: string): string => {
  try {
    // Deno would stop to ask.
    if (Deno && Deno.permissions.querySync({ name: "read" }).state !== "granted") return "";
    return readFileSync(`/proc/self/${name}`, "utf8");
  } catch {
    return "";
  }
};
