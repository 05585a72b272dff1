import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, posix, sep } from "node:path";
import { ROOT } from "../check/files.ts";
import { failureOf } from "../check/run.ts";
import { writeQuickStart } from "./quick-start.ts";

const PAGE = "apps/monitor/page";

const importing = (specifier: string): RegExp =>
  new RegExp(`(?<=from "|import\\("|import ")${specifier}(?=")`, "g");

/** tsc leaves `.ts` in declarations, which older compilers do not follow. */
const withJsImports = (text: string): string => text.replace(importing('(\\.[^"]*)\\.ts'), "$1.js");

/** The root package carries its own copy of each layer, so that it installs from one tarball. */
const selfContained = (path: string, text: string): string => {
  const wayTo = (target: string): string =>
    posix.relative(posix.dirname(path), target).replace(/^(?!\.)/, "./");
  return text
    .replace(importing("@ddcmp/([\\w-]+)/plain"), (_specifier, name: string) =>
      wayTo(`packages/${name}/plain.js`),
    )
    .replace(importing("@ddcmp/([\\w-]+)"), (_specifier, name: string) => wayTo(`packages/${name}/mod.js`))
    .replace(importing("[./]+package\\.json"), wayTo("../package.json"));
};

const write = (path: string, text: string): void => {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
};

/** Compiles the source to JavaScript and declarations: all of it in `dist` under `target`, and each package in its own. */
export const emit = (target: string): void => {
  const staging = mkdtempSync(join(tmpdir(), "ddcmp-build-"));
  try {
    const failure = failureOf("tsc", "-p", join(ROOT, "tools/build"), "--outDir", staging);
    if (failure !== undefined) throw new Error(failure);
    const owners = [".", ...readdirSync(join(staging, "packages")).map((name) => join("packages", name))];
    for (const owner of owners) {
      rmSync(join(target, owner, "dist"), { recursive: true, force: true });
      if (owner !== ".")
        write(join(target, owner, "dist/LICENSE"), readFileSync(join(ROOT, "LICENSE"), "utf8"));
    }
    for (const found of readdirSync(staging, { recursive: true, encoding: "utf8" })) {
      const path = found.replaceAll(sep, "/");
      if (!/\.(js|d\.ts)$/.test(path)) continue;
      const text = withJsImports(readFileSync(join(staging, path), "utf8"));
      write(join(target, "dist", path), selfContained(path, text));
      if (path.startsWith("packages/"))
        write(join(target, path.replace(/^packages\/[^/]+/, "$&/dist")), text);
    }
    cpSync(join(ROOT, PAGE), join(target, "dist", PAGE), {
      recursive: true,
      filter: (path) => !path.endsWith("tsconfig.json"),
    });
    writeQuickStart(join(target, "dist/apps/cli"));
    // The manual gives Deno this path, as it does not run the commands in node_modules/.bin.
    cpSync(join(ROOT, "apps/cli/bin"), join(target, "bin"), { recursive: true });
  } finally {
    rmSync(staging, { recursive: true });
  }
};
