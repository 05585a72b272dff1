import { readFile } from "node:fs/promises";

export interface PageFile {
  readonly type: string;
  readonly text: string;
}

/** Each import is spelt out, so that the single executable holds the file and Deno needs no leave to read it. */
const FILES = [
  {
    route: "/",
    name: "index.html",
    type: "text/html",
    load: () => import("./page/index.html", { with: { type: "text" } }),
  },
  {
    route: "/monitor.css",
    name: "monitor.css",
    type: "text/css",
    load: () => import("./page/monitor.css", { with: { type: "text" } }),
  },
  {
    route: "/monitor.js",
    name: "monitor.js",
    type: "text/javascript",
    load: () => import("./page/monitor.js", { with: { type: "text" } }),
  },
];

const canImportText = "Bun" in globalThis || "Deno" in globalThis;

/** The files of `page/`, by the path that serves them. */
export const loadPageFiles = async (): Promise<ReadonlyMap<string, PageFile>> => {
  const files = new Map<string, PageFile>();
  for (const { route, name, type, load } of FILES) {
    const text = canImportText
      ? (await load()).default
      : await readFile(new URL(`page/${name}`, import.meta.url), "utf8");
    files.set(route, { type, text });
  }
  return files;
};
