import { readdirSync } from "node:fs";
import { join } from "node:path/posix";
import { fileURLToPath } from "node:url";

export const ROOT: string = fileURLToPath(new URL("../..", import.meta.url));

const GENERATED = new Set(["node_modules", "dist"]);

const isOurs = (folder: string, name: string): boolean =>
  !name.startsWith(".") && !GENERATED.has(name) && !["bin", "build"].includes(join(folder, name));

/** The project's files under a folder, as sorted paths from the root, with `/` on every system. */
export const listFiles = (folder = ""): string[] =>
  readdirSync(join(ROOT, folder), { withFileTypes: true })
    .filter(({ name }) => isOurs(folder, name))
    .flatMap((entry) =>
      entry.isDirectory() ? listFiles(join(folder, entry.name)) : [join(folder, entry.name)],
    )
    .sort();

export const isTest = (path: string): boolean => path.endsWith(".test.ts");

/** Code that ships or builds, as against tests and their support. */
export const isSource = (path: string): boolean =>
  path.endsWith(".ts") && !isTest(path) && !/^test\/|\/(testing|fixtures)\//.test(path);
