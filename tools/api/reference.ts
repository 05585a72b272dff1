// `npm run docs [FOLDER]` writes the API reference from the doc comments. It leaves out what is tagged `@internal`.
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { ROOT } from "../check/files.ts";
import { MAY_IMPORT } from "../check/layers.ts";
import { pinned } from "../check/pinned.ts";

interface Described {
  readonly nodes: Record<
    string,
    { symbols: Array<{ name: string; declarations: Array<{ jsDoc?: object }> }> }
  >;
}

const LAYERS = Object.keys(MAY_IMPORT);
const output = resolve(process.argv[2] ?? join(ROOT, "build/api"));
/** `deno doc` names each page after its file, so it is given one short file for each subpath. */
const entries = join(ROOT, "build", `entries-${process.pid}`);

const inPackages = (path: string): string => join(ROOT, "packages", path);
const descriptionOf = (layer: string): string =>
  JSON.parse(readFileSync(inPackages(`${layer}/package.json`), "utf8")).description;

const denoDoc = (...args: string[]): string =>
  execFileSync(pinned("deno")[0], ["doc", ...args], {
    cwd: ROOT,
    encoding: "utf8",
    stdio: "pipe",
    maxBuffer: 1 << 28,
  });

const writeEntry = (name: string, comment: string, what: string, source: string): string => {
  const path = join(entries, `${name}.ts`);
  writeFileSync(path, `${comment} *\n * @module\n */\nexport ${what} from "../../packages/${source}";\n`);
  return path;
};

const frontPage = (): string => {
  const source = "ready/essentials.ts";
  const [introduction] = readFileSync(inPackages(source), "utf8").split(" * @module");
  const list = LAYERS.map(
    (name) => ` * - [\`ddcmp/${name}\`](../${name}.ts/index.html): ${descriptionOf(name)}\n`,
  );
  return writeEntry(
    "essentials",
    `${introduction} * Each layer has the rest:\n *\n${list.join("")}`,
    "*",
    source,
  );
};

/** `deno doc` itself heeds the tag only at the start of a line. */
const layerPages = (): string[] => {
  const { nodes }: Described = JSON.parse(
    denoDoc("--json", ...LAYERS.map((name) => inPackages(`${name}/mod.ts`))),
  );
  return LAYERS.map((layer) => {
    const { symbols = [] } = nodes[pathToFileURL(inPackages(`${layer}/mod.ts`)).href] ?? {};
    const shown = symbols.filter(
      ({ declarations }) =>
        !declarations.some(({ jsDoc }) => /@internal|"internal"/.test(JSON.stringify(jsDoc ?? {}))),
    );
    return writeEntry(
      layer,
      `/**\n * ${descriptionOf(layer)}.\n`,
      `{ ${shown.map(({ name }) => name)} }`,
      `${layer}/mod.ts`,
    );
  });
};

/** Makes each page's sample import name the subpath, and not the entry's file. */
const mendImports = (): void => {
  for (const name of ["essentials", ...LAYERS]) {
    const folder = join(output, `${name}.ts`);
    const quoted = new RegExp(`(?<="|&quot;|&#34;)${name}\\.ts(?=("|&quot;|&#34;)[;<])`, "g");
    for (const page of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
      const path = join(folder, page);
      if (path.endsWith(".html"))
        writeFileSync(path, readFileSync(path, "utf8").replace(quoted, `ddcmp/${name}`));
    }
  }
};

mkdirSync(entries, { recursive: true });
try {
  denoDoc("--html", "--name=ddcmp", `--output=${output}`, frontPage(), ...layerPages());
  mendImports();
  writeFileSync(
    join(output, "index.html"),
    '<!doctype html><meta http-equiv="refresh" content="0; url=essentials.ts/index.html">\n',
  );
  console.log(`Wrote ${join(output, "index.html")}`);
} finally {
  rmSync(entries, { recursive: true });
}
