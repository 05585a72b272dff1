import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build, type Plugin } from "esbuild";
import { ROOT } from "./files.ts";

/** Tests find their fixtures beside their source, not beside the bundle. */
const keepingPlaces: Plugin = {
  name: "keeping-places",
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, async ({ path }) => ({
      contents: (await readFile(path, "utf8")).replaceAll(
        /import\.meta\.url/g,
        JSON.stringify(pathToFileURL(path)),
      ),
      loader: "ts",
    })),
};

/** Node 20 cannot read TypeScript, and a loader takes seconds in each process. So the tests are compiled to one file. */
export const bundleForNode = async (entry: string, outfile: string): Promise<void> => {
  await build({
    entryPoints: [entry],
    outfile,
    bundle: true,
    platform: "node",
    format: "esm",
    target: "node20",
    packages: "external",
    tsconfig: join(ROOT, "tsconfig.json"),
    // Our packages say that they have no side effects, which would drop their tests.
    ignoreAnnotations: true,
    sourcemap: true,
    sourcesContent: false,
    plugins: [keepingPlaces],
    logLevel: "silent",
  });
};
