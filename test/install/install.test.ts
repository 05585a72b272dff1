import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { checkPackage, createPackageFromTarballData } from "@arethetypeswrong/core";
import { publint } from "publint";
import { isSource, listFiles } from "../../tools/check/files.ts";
import { MAY_IMPORT } from "../../tools/check/layers.ts";
import { freePort, ROOT } from "../support/process.ts";
import { loadedBy } from "./imports.ts";
import { LAYERS, openWorkshop, readJson, SLOW } from "./workshop.ts";

const RUNTIMES = { node: ["node"], bun: ["bun"], deno: ["deno", "run", "-A"] };
const COMMAND = "node_modules/ddcmp/bin/ddcmp.js";
const { folder, source, tarball, layerTarballs, start, run, newProject, close } = await openWorkshop();
after(close);

const installing = (name, ...command) => {
  let project = "";
  return async () => {
    if (project !== "") return project;
    project = newProject(name);
    await run(project, ...command);
    return project;
  };
};
const withEffect3 = installing("effect-3", "npm", "install", "effect@3", tarball, ...layerTarballs);
const withEffect4 = installing("effect-4", "npm", "install", "effect@4", tarball);

const effectVersions = (project) =>
  readdirSync(project, { recursive: true })
    .filter((path) => path.endsWith("node_modules/effect/package.json"))
    .map((path) => readJson(project, path).version[0])
    .sort();

/** With no `skipLibCheck` and no @types/node, at ES2022. */
const checkTypes = (project, ...files) =>
  run(
    project,
    "tsc",
    "--noEmit",
    "--strict",
    "--target",
    "es2022",
    "--module",
    "nodenext",
    "--types",
    "",
    ...files,
  );

const sourceUnder = (prefix) =>
  listFiles(prefix)
    .filter(isSource)
    .map((path) => readFileSync(join(ROOT, path), "utf8"))
    .join("");

/** A package brings none of the layers that it may import but does not. */
const layersUsed = Object.fromEntries(
  LAYERS.map((name) => {
    const text = sourceUnder(`packages/${name}`);
    return [name, MAY_IMPORT[name].filter((layer) => new RegExp(`"@ddcmp/${layer}["/]`).test(text))];
  }),
);
const withLayersBelow = (name) => [...new Set([name, ...layersUsed[name].flatMap(withLayersBelow)])].sort();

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

const LAYER_IMPORTS = `
import { Session } from "@ddcmp/dli";
import { EmbeddedBoard } from "@ddcmp/icp";
import { layerLines } from "@ddcmp/ready";`;

const assertRuns = async (project, runtime, command = [...RUNTIMES[runtime], COMMAND]) => {
  writeFileSync(join(project, "main.js"), PROGRAM);
  assert.match(await run(project, ...RUNTIMES[runtime], "main.js"), /got 42/, runtime);
  assert.match(await run(project, ...command, "loopback", "--messages", "3"), /^Passed/m, runtime);
};

const assertBundles = async (project) => {
  await run(project, "bun", "build", "--target=bun", "main.js", "--outfile=bundle.js");
  assert.match(await run(project, "bun", "bundle.js"), /got 42/);
};

const assertServesPage = async (project, ...command) => {
  const server = start(project, ...command, "serve", "--listen", "0", "--http", "0");
  try {
    const [, url] = await server.waitFor(/Monitor on (\S+)/);
    for (const [path, file] of [
      ["", "index.html"],
      ["monitor.js", "monitor.js"],
      ["monitor.css", "monitor.css"],
    ])
      assert.equal(
        await (await fetch(url + path)).text(),
        readFileSync(join(ROOT, "apps/monitor/page", file), "utf8"),
      );
  } finally {
    await server.stop();
  }
};

test("an Effect 3 project shares its one copy, under Node, Bun and Deno", SLOW, async () => {
  const project = await withEffect3();
  assert.deepEqual(effectVersions(project), ["3"]);
  for (const runtime of Object.keys(RUNTIMES)) await assertRuns(project, runtime);
  for (const [name, sample] of [
    ["dlicfg", 'main { } link0 { protocol = "raw"; transport = "line"; }'],
    ["tsicfg", 'main { } line { server = "127.0.0.1"; }'],
  ]) {
    writeFileSync(join(project, name), sample);
    await run(project, join(project, "node_modules/.bin", name), name);
    assert.ok(existsSync(join(project, `${name}.bin`)));
  }
});

test(
  "the types pass in a strict ES2022 project with no @types/node, and a message makes a Blob",
  SLOW,
  async () => {
    const project = await withEffect3();
    const blobs = `
    import type { Link, PromiseSession, ScriptMessage } from "ddcmp";
    ${LAYERS.map((name) => `import "ddcmp/${name}";`).join("\n")}
    export const fromPromises = async (session: PromiseSession, scripted: ScriptMessage) => {
      new Blob([await session.receive(), scripted.data]);
      for await (const message of session) new Blob([message]);
    };
    export const fromEffects = (link: Link, session: Session) => Effect.gen(function* () {
      return new Blob([yield* link.receive, yield* session.receive, ...(yield* link.receiveAll), ...(yield* session.receiveAll)]);
    });`;
    writeFileSync(join(project, "main.ts"), PROGRAM + blobs);
    await checkTypes(project, "main.ts");
    await run(project, "deno", "check", "main.ts");
  },
);

test("the manual's Effect 4 program runs in an Effect 4 project, as do the commands", SLOW, async () => {
  const project = await withEffect4();
  assert.deepEqual(
    [readJson(project, "node_modules/effect/package.json").version[0], effectVersions(project)],
    ["4", ["3", "4"]],
  );
  const port = await freePort();
  const [, example] = /## Effect 4.*?```ts\n(.*?)```/s.exec(
    readFileSync(join(ROOT, "docs/install.md"), "utf8"),
  );
  for (const name of ["main.js", "main.ts"])
    writeFileSync(join(project, name), example.replace("7001", port));
  await checkTypes(project, "--skipLibCheck", "main.ts");
  const peer = start(project, "node", COMMAND, "echo", `tcp-listen://127.0.0.1:${port}`);
  try {
    for (const command of Object.values(RUNTIMES))
      assert.equal(await run(project, ...command, "main.js"), "hello\n");
  } finally {
    await peer.stop();
  }
  await assertServesPage(project, "node", COMMAND);
  await assertServesPage(project, "deno", "run", "--allow-net", "--allow-env", COMMAND);
});

test("without optional dependencies, the install is within 10 MB of Effect's own", SLOW, async () => {
  const project = await withEffect3();
  const { packages } = readJson(project, "package-lock.json");
  const needs = (name) => [
    name,
    ...Object.keys(packages[`node_modules/${name}`].dependencies ?? {}).flatMap(needs),
  ];
  const effects = new Set(["effect", "@effect/platform"].flatMap(needs));
  const ours = [...new Set(needs("ddcmp"))].filter((name) => !effects.has(name));
  const BLOCK = 4096;
  const sizes = ours.flatMap((name) =>
    readdirSync(join(project, "node_modules", name), { recursive: true }).map(
      (path) => Math.ceil(statSync(join(project, "node_modules", name, path)).size / BLOCK) * BLOCK,
    ),
  );
  const size = sizes.reduce((sum, each) => sum + each);
  assert.ok(size < 10e6, `${size} bytes in ${ours}`);
});

test("each subpath gives the root's own values, and loads only the layers below it", SLOW, async () => {
  const project = await withEffect3();
  const subpaths = [...LAYERS, "essentials"];
  writeFileSync(
    join(project, "subpaths.js"),
    `import * as all from "ddcmp";
    for (const name of ${JSON.stringify(subpaths)})
      if (Object.entries(await import("ddcmp/" + name)).every(([key, value]) => all[key] === value)) console.log(name);`,
  );
  for (const command of Object.values(RUNTIMES))
    assert.deepEqual((await run(project, ...command, "subpaths.js")).trim().split("\n"), subpaths);
  for (const name of LAYERS) {
    for (const loaded of loadedBy(join(project, `node_modules/ddcmp/dist/packages/${name}/mod.js`))) {
      const [, layer] = /dist\/packages\/([^/]+)/.exec(loaded) ?? [];
      if (layer === undefined)
        assert.match(loaded, /^(node:|effect\/|uint8array-extras$|ipaddr\.js$|fastest-levenshtein$)/, name);
      else assert.ok(withLayersBelow(name).includes(layer), `${name} loads ${loaded}`);
    }
  }
});

test(
  "the command line loads no Effect and no command until one runs, and decode loads no Effect",
  SLOW,
  async () => {
    const cli = join(await withEffect3(), "node_modules/ddcmp/dist/apps/cli");
    const matching = (file, pattern) => [...loadedBy(join(cli, file))].filter((name) => pattern.test(name));
    assert.deepEqual(matching("main.js", /^@?effect|\/commands\//), []);
    assert.ok(loadedBy(join(cli, "quick-main.js")).size < 10);
    writeFileSync(join(await withEffect3(), "frame.txt"), "05 06 c0 00 00 01 75 95\n");
    for (const command of Object.values(RUNTIMES))
      assert.match(await run(await withEffect3(), ...command, COMMAND, "decode", "frame.txt"), /STRT/);
    assert.deepEqual(matching("commands/decode.js", /^@?effect/), []);
    for (const file of readdirSync(join(cli, "commands")).filter((name) => name.endsWith(".js")))
      assert.deepEqual(matching(`commands/${file}`, /\/cli\/commands\//), [join(cli, "commands", file)]);
  },
);

test("a git URL installs with npm, which builds the same files as are in the tarball", SLOW, async () => {
  const project = newProject("npm-git");
  await run(project, "npm", "install", `git+file://${source}`);
  const filesIn = (root) => readdirSync(join(root, "node_modules/ddcmp"), { recursive: true }).sort();
  assert.deepEqual(filesIn(project), filesIn(await withEffect3()));
  await assertRuns(project, "node");
});

test("the tarball installs with Bun, beside Effect 3 or 4", SLOW, async () => {
  const project = newProject("bun-tarball");
  await run(project, "bun", "add", "effect@3", tarball);
  assert.deepEqual(effectVersions(project), ["3"]);
  await assertRuns(project, "bun");
  await assertBundles(project);
  const beside4 = newProject("bun-effect-4");
  await run(beside4, "bun", "add", "effect@4", tarball);
  assert.deepEqual(effectVersions(beside4), ["3", "4"]);
  await assertServesPage(beside4, "bunx", "--no-install", "--bun", "ddcmp");
});

test("a git URL installs with Bun, which builds nothing and runs the source", SLOW, async () => {
  const project = newProject("bun-git");
  await run(project, "bun", "add", "effect@3", `git+file://${source}`);
  assert.deepEqual(effectVersions(project), ["3"]);
  await assertRuns(project, "bun", ["bunx", "--no-install", "--bun", "ddcmp"]);
  await assertBundles(project);
});

test("each package installs with only the layers below it", SLOW, async () => {
  // Bun links files from its cache, where npm would unpack Effect again for each package.
  for (const name of LAYERS) {
    const project = newProject(name);
    await run(project, "bun", "add", `@ddcmp/${name}`);
    assert.deepEqual(readdirSync(join(project, "node_modules/@ddcmp")).sort(), withLayersBelow(name));
    assert.equal(existsSync(join(project, "node_modules/@effect")), false);
    for (const loaded of loadedBy(join(project, "node_modules/@ddcmp", name, "dist/mod.js"))) {
      const [dependency] = /^(?!node:)(@[\w-]+\/)?[\w.-]+/.exec(loaded) ?? [];
      if (dependency)
        assert.ok(existsSync(join(project, "node_modules", dependency)), `${name} needs ${loaded}`);
    }
  }
  const project = await withEffect3();
  writeFileSync(
    join(project, "main.js"),
    `${LAYERS.map((name) => `import "@ddcmp/${name}";\n`).join("")}${PROGRAM.replace(/import .* from "ddcmp";/, LAYER_IMPORTS)}`,
  );
  for (const command of Object.values(RUNTIMES))
    assert.match(await run(project, ...command, "main.js"), /got 42/);
});

test("publint and arethetypeswrong find nothing", SLOW, async () => {
  for (const path of [tarball, ...layerTarballs]) {
    const bytes = new Uint8Array(readFileSync(path));
    const { messages } = await publint({ pack: { tarball: bytes.buffer }, strict: true });
    assert.deepEqual(messages, [], path);
    const { problems } = await checkPackage(createPackageFromTarballData(bytes));
    // The packages are ES modules only.
    assert.deepEqual(
      problems.filter(
        ({ resolutionKind, resolutionOption }) =>
          !/^(node10|node16-cjs)$/.test(resolutionKind ?? resolutionOption),
      ),
      [],
      path,
    );
  }
});

test(
  "the single executable runs with no runtime on the path, and holds the monitor's page and the optional packages",
  SLOW,
  async () => {
    await run(source, "bun", "tools/build/compile.ts");
    const executable = ["env", "PATH=", join(source, "build/ddcmp")];
    assert.match(await run(folder, ...executable, "loopback", "--messages", "3"), /^Passed/m);
    await assertServesPage(folder, ...executable);
    const bytes = readFileSync(join(source, "build/ddcmp"));
    const sources = sourceUnder("");
    for (const [name, ownText] of [
      ["mqtt", "mqttjs_"],
      ["net-snmp", "ResponseInvalidError"],
    ])
      assert.equal(bytes.includes(ownText), sources.includes(`import("${name}")`), name);
    const { code, stderr } = await start(source, "bun", "tools/build/compile.ts", "pi").done;
    assert.deepEqual([code, /The targets are linux-arm64/.test(stderr)], [2, true]);
  },
);

test("the API reference opens on the essentials, and leaves out the plumbing", SLOW, async () => {
  const site = join(folder, "reference");
  await run(ROOT, "bun", "tools/api/reference.ts", site);
  const namesIn = (page) =>
    readdirSync(join(site, page, "~")).flatMap((name) => /^(\w+)\.html$/.exec(name)?.[1] ?? []);
  assert.match(readFileSync(join(site, "index.html"), "utf8"), /url=essentials/);
  assert.equal(namesIn("essentials.ts").length, 30);
  assert.deepEqual(
    ["Link", "Station", "Fifo", "ClientSlot"].filter((name) => namesIn("link.ts").includes(name)),
    ["Link", "Station"],
  );
});
