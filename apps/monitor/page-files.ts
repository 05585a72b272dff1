import { readFile } from "node:fs/promises";

export interface PageFile {
  readonly type: string;
  readonly text: string;
}

/** Each import is spelt out, so that the single executable holds the file and Deno needs no leave to read it. */
const FILES = {
  "index.html": () => import("./page/index.html", { with: { type: "text" } }),
  "monitor.css": () => import("./page/monitor.css", { with: { type: "text" } }),
  "monitor.js": () => import("./page/monitor.js", { with: { type: "text" } }),
  "table.js": () => import("./page/table.js", { with: { type: "text" } }),
  "detail.js": () => import("./page/detail.js", { with: { type: "text" } }),
  "figures.js": () => import("./page/figures.js", { with: { type: "text" } }),
  "words.js": () => import("./page/words.js", { with: { type: "text" } }),
};

const TYPES: Readonly<Record<string, string>> = { html: "text/html", css: "text/css" };

const canImportText = "Bun" in globalThis || "Deno" in globalThis;

/** The files of `page/`, by the path that serves them. */
export const loadPageFiles = async (): Promise<ReadonlyMap<string, PageFile>> => {
  const files = new Map<string, PageFile>();
  for (const [name, load] of Object.entries(FILES)) {
    const text = canImportText
      ? (await load()).default
      : await readFile(new URL(`page/${name}`, import.meta.url), "utf8");
    const type = TYPES[name.replace(/.*\./, "")] ?? "text/javascript";
    files.set(name === "index.html" ? "/" : `/${name}`, { type, text });
  }
  return files;
};
