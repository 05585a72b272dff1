import { readdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { buildSync } from "esbuild";

/** The commands that load no Effect. For them, most of the start is spent finding and reading small files. */
const QUICK_COMMANDS = ["decode"];

/** Joins the entry point and the quick commands in one file, and writes `start.js`, which chooses between the two forms. */
export const writeQuickStart = (cli: string): void => {
  const others = readdirSync(join(cli, "commands")).filter(
    (file) => file.endsWith(".js") && !QUICK_COMMANDS.includes(basename(file, ".js")),
  );
  buildSync({
    entryPoints: [join(cli, "main.js")],
    outfile: join(cli, "quick-main.js"),
    bundle: true,
    format: "esm",
    platform: "node",
    packages: "external",
    external: ["../../../package.json", ...others.map((file) => `./commands/${file}`)],
    absWorkingDir: cli,
    logLevel: "error",
  });
  const isQuick = `${JSON.stringify(QUICK_COMMANDS)}.includes(process.argv[2])`;
  writeFileSync(
    join(cli, "start.js"),
    `import process from "node:process";\nawait import(${isQuick} ? "./quick-main.js" : "./main.js");\n`,
  );
};
