// `npm run docs [FOLDER]` writes the API reference from the doc comments. It leaves out what is tagged `@internal`.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import process from "node:process";
import { ROOT } from "../check/files.ts";
import { MAY_IMPORT } from "../check/layers.ts";
import { failureOf } from "../check/run.ts";

const output = resolve(process.argv[2] ?? join(ROOT, "build/api"));
/** `deno doc` names each page after its file, so it is given one short file for each subpath. */
const entries = join(ROOT, "build", `entries-${process.pid}`);

const read = (...path: string[]): string => readFileSync(join(ROOT, "packages", ...path), "utf8");

const entry = (name: string, comment: string, source: string): string => {
  const path = join(entries, name);
  writeFileSync(path, `${comment}\nexport * from "../../packages/${source}";\n`);
  return path;
};

const layers = Object.keys(MAY_IMPORT).map((name) => ({
  name,
  description: JSON.parse(read(name, "package.json")).description as string,
}));

const frontPage = (): string => {
  const [introduction = ""] = /^\/\*\*.*?(?= \* @module)/s.exec(read("ready/essentials.ts")) ?? [];
  const list = layers.map(
    ({ name, description }) => ` * - [\`ddcmp/${name}\`](../${name}.ts/index.html): ${description}\n`,
  );
  return entry(
    "essentials.ts",
    `${introduction} * Each layer has the rest:\n *\n${list.join("")} *\n * @module\n */`,
    "ready/essentials.ts",
  );
};

mkdirSync(entries, { recursive: true });
try {
  const pages = layers.map(({ name, description }) =>
    entry(
      `${name}.ts`,
      `/**\n * ${description}. Import it from \`ddcmp/${name}\`.\n * @module\n */`,
      `${name}/mod.ts`,
    ),
  );
  const failure = failureOf(
    "deno",
    "doc",
    "--html",
    "--name=ddcmp",
    `--output=${output}`,
    frontPage(),
    ...pages,
  );
  if (failure !== undefined) throw new Error(failure);
  writeFileSync(
    join(output, "index.html"),
    '<!doctype html><meta http-equiv="refresh" content="0; url=essentials.ts/index.html">\n',
  );
  console.log(`Wrote ${join(output, "index.html")}`);
} finally {
  rmSync(entries, { recursive: true });
}
