import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { basename, dirname, join } from "node:path";
import { promisify } from "node:util";
import { ROOT } from "../support/process.ts";

const tar = async (...args) =>
  (await promisify(execFile)("tar", args, { encoding: "buffer", maxBuffer: 1 << 30 })).stdout;

/** Most of Effect's bulk, which nothing here reads. */
const UNUSED_IN_EFFECT = ["*.map", "*/src", "*/dist/cjs", "effect/[A-Z]*", "platform/[A-Z]*", "*/ai-docs"];
const isEffect = (folder) => /[\\/](effect|effect-4|platform)$/.test(folder);

/** The third-party packages that this checkout has installed, each with how to pack it. */
const installedPackages = () =>
  Object.keys(JSON.parse(readFileSync(join(ROOT, "node_modules/.package-lock.json"), "utf8")).packages)
    .filter((path) => path.startsWith("node_modules/") && !path.includes("@ddcmp/"))
    .map((path) => join(ROOT, path))
    .map((folder) => ({
      manifest: JSON.parse(readFileSync(join(folder, "package.json"), "utf8")),
      pack: () =>
        tar(
          "-c",
          "--use-compress-program=gzip -1",
          "--hard-dereference",
          `--exclude=${basename(folder)}/node_modules`,
          ...(isEffect(folder) ? UNUSED_IN_EFFECT.map((pattern) => `--exclude=${pattern}`) : []),
          "-C",
          dirname(folder),
          basename(folder),
        ),
    }));

/** An npm registry on loopback, so that installs are real and need no network. `publish` adds a tarball to it. */
export const startRegistry = async () => {
  const packages = installedPackages();
  const server = createServer(async (request, response) => {
    const [, number] = /^\/-\/(\d+)\//.exec(request.url) ?? [];
    if (number !== undefined) {
      packages[number].packed ??= packages[number].pack();
      return response.end(await packages[number].packed);
    }
    const name = decodeURIComponent(request.url.slice(1));
    const versions = packages.flatMap(({ manifest }, at) =>
      manifest.name === name
        ? [[manifest.version, { ...manifest, dist: { tarball: `${url}-/${at}/package.tgz` } }]]
        : [],
    );
    response.writeHead(versions.length > 0 ? 200 : 404, { "content-type": "application/json" });
    response.end(
      JSON.stringify({
        name,
        "dist-tags": {
          latest: versions
            .map(([version]) => version)
            .sort()
            .at(-1),
        },
        versions: Object.fromEntries(versions),
      }),
    );
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const url = `http://127.0.0.1:${server.address().port}/`;
  return {
    url,
    publish: (manifest, tarball) => packages.push({ manifest, pack: () => readFileSync(tarball) }),
    close: () => {
      server.closeAllConnections();
      server.close();
    },
  };
};
