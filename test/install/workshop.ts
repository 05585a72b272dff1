import assert from "node:assert/strict";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import process from "node:process";
import { listFiles } from "../../tools/check/files.ts";
import { MAY_IMPORT } from "../../tools/check/layers.ts";
import { ROOT, startProcess } from "../support/process.ts";
import { startRegistry } from "./registry.ts";

export const SLOW = { timeout: 600_000 };
export const LAYERS = Object.keys(MAY_IMPORT);
/** npm installs a git dependency's tools in order to build it. The others would only take time. */
const BUILD_TOOLS = /^(@ddcmp\/|@types\/node$|esbuild$|tsx$|typescript$)/;

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

/** A folder that holds a git repository of the source, its tarballs and a registry, for all the tests to share. */
export const openWorkshop = async () => {
  const folder = mkdtempSync(join(tmpdir(), "ddcmp-install-"));
  const source = join(folder, "source");
  const registry = await startRegistry();
  const inherited = Object.keys(process.env).filter((name) => /^npm_/i.test(name));
  const env = {
    ...Object.fromEntries(inherited.map((name) => [name, undefined])),
    PATH: `${process.env.PATH}${delimiter}${join(ROOT, "node_modules/.bin")}`,
    NO_PROXY: "127.0.0.1",
    TSX_TSCONFIG_PATH: undefined,
    npm_config_registry: registry.url,
    npm_config_cache: join(folder, "npm-cache"),
    npm_config_omit: "optional",
    npm_config_audit: "false",
    npm_config_update_notifier: "false",
    BUN_CONFIG_REGISTRY: registry.url,
    BUN_INSTALL_CACHE_DIR: join(folder, "bun-cache"),
    DENO_NO_UPDATE_CHECK: "1",
  };
  const start = (cwd, ...command) => startProcess(command, { cwd, env, ...SLOW });
  const run = async (cwd, ...command) => {
    const { code, stdout, stderr } = await start(cwd, ...command).done;
    assert.equal(code, 0, `${command.join(" ")}\n${stdout}${stderr}`);
    return stdout;
  };
  const newProject = (name) => {
    mkdirSync(join(folder, name));
    writeFileSync(join(folder, name, "package.json"), '{ "private": true, "type": "module" }');
    return join(folder, name);
  };

  for (const path of [...listFiles(), ".gitignore", ".npmrc"]) cpSync(join(ROOT, path), join(source, path));
  const manifest = readJson(source, "package.json");
  const tools = Object.entries(manifest.devDependencies).filter(([name]) => BUILD_TOOLS.test(name));
  writeFileSync(
    join(source, "package.json"),
    JSON.stringify({ ...manifest, optionalDependencies: {}, devDependencies: Object.fromEntries(tools) }),
  );
  // The registry packs each dependency afresh, so their hashes differ.
  const lock = join(source, "package-lock.json");
  writeFileSync(
    lock,
    JSON.stringify(readJson(lock), (key, value) => (key === "integrity" ? undefined : value)),
  );
  await run(source, "git", "init", "-q");
  await run(source, "git", "add", ".");
  await run(source, "git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-qm", "All");
  cpSync(join(ROOT, "package.json"), join(source, "package.json"));
  symlinkSync(join(ROOT, "node_modules"), join(source, "node_modules"));

  // Packing the root builds every package.
  const pack = (...args) => run(source, "npm", "pack", "--silent", "--pack-destination", folder, ...args);
  const packed =
    (await pack()) + (await pack("--ignore-scripts", ...LAYERS.map((name) => `./packages/${name}`)));
  const [tarball, ...layerTarballs] = packed
    .trim()
    .split("\n")
    .map((name) => join(folder, name));
  for (const [at, name] of LAYERS.entries())
    registry.publish(readJson(source, "packages", name, "package.json"), layerTarballs[at]);

  const close = () => {
    registry.close();
    rmSync(folder, { recursive: true });
  };
  return { folder, source, tarball, layerTarballs, start, run, newProject, close };
};
