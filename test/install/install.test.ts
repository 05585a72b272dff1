import assert from "node:assert/strict";
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import process from "node:process";
import { after, before, test } from "node:test";
import { listFiles } from "../../tools/check/files.ts";
import { MAY_IMPORT } from "../../tools/check/layers.ts";
import { ROOT, startProcess } from "../support/process.ts";
import { startRegistry } from "./registry.ts";

const SLOW = { timeout: 600_000 };
const RUNTIMES = { node: ["node"], bun: ["bun"], deno: ["deno", "run", "-A"] };
const work = mkdtempSync(join(tmpdir(), "ddcmp-install-"));
const source = join(work, "source");
const tarballs = new Map();
const registry = await startRegistry();

const run = async (cwd, ...command) => {
  const inherited = Object.keys(process.env).filter((name) => /^npm_/i.test(name));
  const env = {
    ...Object.fromEntries(inherited.map((name) => [name, undefined])),
    PATH: `${process.env.PATH}${delimiter}${join(ROOT, "node_modules/.bin")}`,
    NO_PROXY: "127.0.0.1",
    npm_config_registry: registry.url,
    npm_config_cache: join(work, "npm-cache"),
    npm_config_audit: "false",
    npm_config_update_notifier: "false",
    BUN_CONFIG_REGISTRY: registry.url,
    BUN_INSTALL_CACHE_DIR: join(work, "bun-cache"),
    DENO_NO_UPDATE_CHECK: "1",
  };
  const { code, stdout, stderr } = await startProcess(command, { cwd, env, ...SLOW }).done;
  assert.equal(code, 0, `${command.join(" ")}\n${stdout}${stderr}`);
  return stdout;
};

const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

const newProject = (name) => {
  const folder = join(work, name);
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  return folder;
};

const copiesOf = (project, name) =>
  readdirSync(project, { recursive: true }).filter((path) =>
    path.endsWith(`node_modules/${name}/package.json`),
  );

before(async () => {
  for (const path of [...listFiles(), ".gitignore", ".npmrc"]) cpSync(join(ROOT, path), join(source, path));
  // The test's registry packs each dependency afresh, so their hashes differ.
  const lock = join(source, "package-lock.json");
  writeFileSync(
    lock,
    JSON.stringify(readJson(lock), (key, value) => (key === "integrity" ? undefined : value)),
  );
  await run(source, "git", "init", "-q");
  await run(source, "git", "add", ".");
  await run(source, "git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-qm", "All");
  symlinkSync(join(ROOT, "node_modules"), join(source, "node_modules"));
  for (const folder of [".", ...Object.keys(MAY_IMPORT).map((name) => `packages/${name}`)]) {
    // Packing the root builds every package.
    const flags = folder === "." ? [] : ["--ignore-scripts"];
    const name = await run(
      join(source, folder),
      "npm",
      "pack",
      "--silent",
      "--pack-destination",
      work,
      ...flags,
    );
    const manifest = readJson(source, folder, "package.json");
    tarballs.set(manifest.name, join(work, name.trim()));
  }
}, SLOW);

after(() => {
  registry.close();
  rmSync(work, { recursive: true });
});

const PROGRAM = `
import * as Effect from "effect/Effect";
import { EmbeddedBoard, layerLines, Session } from "ddcmp";

const exchange = Effect.gen(function* () {
  const [near, far] = yield* Effect.all([Session.make({ link: 0 }), Session.make({ link: 1 })]);
  yield* Effect.all([near.start, far.start], { concurrency: 2 });
  yield* near.send(Uint8Array.of(42));
  // @ts-expect-error: with no types this would pass
  () => near.send("text");
  return (yield* far.receive)[0];
});
console.log("got", await Effect.runPromise(exchange.pipe(Effect.scoped, Effect.provide(EmbeddedBoard.layer()), Effect.provide(layerLines))));
`;

const assertRuns = async (project, runtimes) => {
  for (const name of ["main.js", "main.ts"]) writeFileSync(join(project, name), PROGRAM);
  for (const runtime of runtimes) {
    assert.match(await run(project, ...RUNTIMES[runtime], "main.js"), /got 42/, runtime);
    const command = [...RUNTIMES[runtime], "node_modules/ddcmp/bin/ddcmp.js"];
    assert.match(await run(project, ...command, "loopback", "--messages", "3"), /^Passed/m, runtime);
  }
  await run(project, "bun", "build", "--target=bun", "main.js", "--outfile=bundle.js");
  assert.match(await run(project, "bun", "bundle.js"), /got 42/);
  assert.deepEqual(copiesOf(project, "effect"), ["node_modules/effect/package.json"]);
};

const assertWorks = async (project) => {
  await assertRuns(project, Object.keys(RUNTIMES));
  const types = ["--types", "node", "--typeRoots", join(ROOT, "node_modules/@types")];
  await run(
    project,
    "tsc",
    "--noEmit",
    "--strict",
    "--skipLibCheck",
    "--module",
    "nodenext",
    ...types,
    "main.ts",
  );
  await run(project, "deno", "check", "main.ts");
};

test("the packed root installs with npm, and works under Node, Bun and Deno with types", SLOW, async () => {
  const project = newProject("from-tarball");
  await run(project, "npm", "install", "effect", tarballs.get("ddcmp"));
  await assertWorks(project);
  for (const [name, sample] of [
    ["dlicfg", 'main { } link0 { protocol = "raw"; transport = "line"; }'],
    ["tsicfg", 'main { } line { server = "127.0.0.1"; }'],
  ]) {
    writeFileSync(join(project, name), sample);
    await run(project, join(project, "node_modules/.bin", name), name);
    assert.ok(existsSync(join(project, `${name}.bin`)));
  }
});

test("a git URL installs with npm, and works under Node, Bun and Deno with types", SLOW, async () => {
  const project = newProject("from-git");
  await run(project, "npm", "install", "effect", `git+file://${source}`);
  await assertWorks(project);
});

test("the packed root installs with Bun", SLOW, async () => {
  const project = newProject("bun-tarball");
  await run(project, "bun", "add", "effect", tarballs.get("ddcmp"));
  await assertWorks(project);
});

test("a git URL installs with Bun, which builds nothing and runs the source", SLOW, async () => {
  const project = newProject("bun-git");
  await run(project, "bun", "add", "effect", `git+file://${source}`);
  await assertRuns(project, ["bun"]);
});

test("each package installs with only the layers below it", SLOW, async () => {
  const withLayersBelow = (name) => [name, ...MAY_IMPORT[name].flatMap(withLayersBelow)];
  for (const name of Object.keys(MAY_IMPORT))
    registry.publish(readJson(source, "packages", name, "package.json"), tarballs.get(`@ddcmp/${name}`));
  for (const name of Object.keys(MAY_IMPORT)) {
    const project = newProject(name);
    await run(project, "npm", "install", `@ddcmp/${name}`);
    assert.deepEqual(
      readdirSync(join(project, "node_modules/@ddcmp")).sort(),
      [...new Set(withLayersBelow(name))].sort(),
    );
    assert.equal(existsSync(join(project, "node_modules/@effect")), false);
    assert.equal(copiesOf(project, "effect").length, 1);
    writeFileSync(
      join(project, "main.js"),
      `console.log(Object.keys(await import(${JSON.stringify(`@ddcmp/${name}`)})).length > 0);`,
    );
    for (const command of Object.values(RUNTIMES))
      assert.equal(await run(project, ...command, "main.js"), "true\n");
  }
});

test("publint and arethetypeswrong find nothing", SLOW, async () => {
  for (const tarball of tarballs.values()) {
    assert.match(await run(work, "publint", "run", "--strict", tarball), /All good/);
    await run(work, "attw", "--no-definitely-typed", "--profile", "esm-only", tarball);
  }
});

test("the single executable runs with no runtime on the path", SLOW, async () => {
  await run(
    source,
    "bun",
    "build",
    ...readJson(source, "package.json").scripts.compile.split("bun build ")[1].split(" "),
  );
  const output = await run(work, "env", "PATH=", join(source, "build/ddcmp"), "loopback", "--messages", "3");
  assert.match(output, /^Passed/m);
});
