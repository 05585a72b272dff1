import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";

const STATIC_IMPORT = /^(?:import|export)\b(?:[^;"]*?\bfrom)?\s*"([^"]+)"/gm;

/** What importing a built file loads at once: our files by path, and other packages' modules by name. */
export const loadedBy = (file, found = new Set()) => {
  if (found.has(file)) return found;
  found.add(file);
  if (file.endsWith(".json")) return found;
  for (const [, name] of readFileSync(file, "utf8").matchAll(STATIC_IMPORT)) {
    if (name.startsWith(".")) loadedBy(join(dirname(file), name), found);
    else found.add(name);
  }
  return found;
};
