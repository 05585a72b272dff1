import assert from "node:assert/strict";
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { emit } from "../../tools/build/emit.ts";
import {
  LAUNCHERS,
  ROOT,
  RUNTIME,
  runCli,
  startCli,
  startProcess,
  withTempFolder,
} from "../support/process.ts";

const HELPER = `import { toHex } from "ddcmp"; export const show = (data: Uint8Array): string => toHex(data);`;
const PAIR = `const [a, b] = await Promise.all([open("sim:x"), open("sim:x")]);`;
const TWO_SCRIPTS = `
import { script } from "ddcmp";
import { ExpectationError } from "ddcmp/automation";
import { show } from "./helper.ts";
const { outcome } = await script("first", async ({ open, log, args }) => {
  ${PAIR}
  await a.send("hi");
  log(show((await b.expect()).data) + " " + args.join("|") + "\\u001b[2J");
  log(String(await b.expect("x", { timeout: 1 }).catch((error: unknown) => error instanceof ExpectationError)));
});
script("second, after one that " + outcome, async ({ open, sleep }) => {
  ${PAIR}
  b.expect("forgotten", { timeout: 1 });
  await sleep(Infinity);
});`;

const withFiles = (files, use) =>
  withTempFolder((folder) => {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    return use(folder);
  });

const runsTwoScripts = (start) =>
  withFiles({ "helper.ts": HELPER, "two scripts.ts": TWO_SCRIPTS }, async (cwd) => {
    const flags = ["--junit", "out.xml", "--trace", "--capture", "out.pcapng"];
    const { code, stdout, stderr } = await start(["run", "two scripts.ts", ...flags, "one", "--", "--two"], {
      cwd,
    });
    assert.equal(stdout, "6869 one|--two\\u001b[2J\ntrue\n", stderr);
    assert.match(stderr, /DATA num=1/);
    assert.match(
      stderr,
      /wanted: "forgotten"[\s\S]*two scripts\.ts:13:\d+\nsecond, after one that passed: failed/,
    );
    assert.equal(code, 1);
    assert.match(readFileSync(join(cwd, "out.xml"), "utf8"), /<testsuites tests="2" failures="1"/);
    assert.ok(statSync(join(cwd, "out.pcapng")).size > 200);
    assert.ok(!existsSync(join(cwd, "node_modules")));
  });

test("ddcmp run runs TypeScript in a folder with nothing installed, and fails on a missing await", () =>
  runsTwoScripts(runCli));

test("so does a compiled executable", { skip: RUNTIME !== "bun" && "it is built and tested under Bun" }, () =>
  withTempFolder(async (folder) => {
    const executable = join(folder, "ddcmp");
    const built = await startProcess([
      ...LAUNCHERS.bun,
      "build",
      "--compile",
      "apps/cli/main.ts",
      "--outfile",
      executable,
    ]).done;
    assert.equal(built.code, 0, built.stderr);
    await runsTwoScripts((args, options) => startProcess([executable, ...args], options).done);
  }),
);

test(
  "built JavaScript runs JavaScript on plain Node, and TypeScript by tsx or Deno",
  { skip: RUNTIME !== "node" && "it is tested under Node" },
  () =>
    withFiles({ "package.json": readFileSync(join(ROOT, "package.json")) }, async (home) => {
      emit(home);
      mkdirSync(join(home, "node_modules"));
      const install = (name) =>
        symlinkSync(join(ROOT, "node_modules", name), join(home, "node_modules", name));
      for (const name of readdirSync(join(ROOT, "node_modules"))) if (name !== "tsx") install(name);
      const by =
        (...runtime) =>
        (args, options) =>
          startProcess([...runtime, join(home, "dist/apps/cli/main.js"), ...args], options).done;

      const source = `import { script } from "ddcmp"; await script("s", ({ log }) => log("ran"));`;
      await withFiles({ "s.js": source, "s.ts": source }, async (cwd) => {
        const [js, ts] = await Promise.all(
          ["s.js", "s.ts"].map((file) => by("node")(["run", file], { cwd })),
        );
        assert.deepEqual([js.code, js.stdout], [0, "ran\n"], js.stderr);
        if (process.features.typescript) assert.equal(ts.stdout, "ran\n");
        else assert.match(ts.stderr, /^ddcmp: Node [\d.]+ cannot read the TypeScript in s.ts. Install tsx /);
      });
      install("tsx");
      await Promise.all([by("node"), by(LAUNCHERS.deno[0], "run", "-A")].map(runsTwoScripts));
    }),
);

test("a script with a copy of the library of its own still runs under the command's flags", () => {
  const copy = (path) => JSON.stringify(`${pathToFileURL(join(ROOT, path))}?copy`);
  const source = `
    import { ExpectationError } from ${copy("packages/automation/script/errors.ts")};
    import { scriptHost } from ${copy("packages/ready/script/host.ts")};
    import * as library from "ddcmp";
    scriptHost.current("copied", async ({ open, log }) => {
      const error = await open("sim:x").catch((error) => error);
      log([ExpectationError !== library.ExpectationError, error instanceof ExpectationError, error.wanted].join());
    });`;
  return withFiles({ "copy.mjs": source }, async (cwd) => {
    const { code, stdout, stderr } = await runCli(["run", "copy.mjs", "--timeout", "5ms"], { cwd });
    assert.deepEqual([code, stdout], [0, "true,true,the link to start within 5ms\n"], stderr);
  });
});

test("Ctrl-C closes the links, lets the script unwind, and is reported", () => {
  const source = `import { script } from "ddcmp";
    await script("waits", async ({ open, step, log }) => {
      ${PAIR}
      try {
        log("waiting");
        await step("for ever", () => b.expect("x", { timeout: Infinity }));
      } finally {
        log(await a.send("x").catch(({ reason }) => reason));
      }
    });
    console.log("went on");`;
  return withFiles({ "wait.js": source }, async (cwd) => {
    const running = startCli(["run", "wait.js", "--json", "--junit", "out.xml"], { cwd });
    await running.waitFor(/waiting/);
    assert.match(readFileSync(join(cwd, "out.xml"), "utf8"), /failures="1"/);
    const { code, stdout, stderr } = await running.stop("SIGINT");
    assert.deepEqual([code, JSON.parse(stdout).outcome], [130, "interrupted"]);
    assert.match(stderr, /^closed$/m);
    assert.match(
      readFileSync(join(cwd, "out.xml"), "utf8"),
      /name="for ever".*\n.*The script was interrupted/,
    );
  });
});

test("a file that is no script fails with one plain message", () =>
  withFiles(
    {
      "broken.ts": "const x: = ;",
      "idle.js": "",
      "ansi.js": Buffer.from("// größe", "latin1"),
      "fine.js": `import { script } from "ddcmp"; script("s", () => {});`,
    },
    async (cwd) => {
      const cases = [
        [["missing.ts"], /Cannot run missing.ts: no such file/],
        [["broken.ts", "--json"], /broken\.ts:1:\d+[\s\S]*broken\.ts: failed/],
        [["ansi.js"], /ansi.js: it is not in UTF-8/],
        [["idle.js"], /idle.js did not call script\(\)/],
        [["fine.js", "--junit", "none/out.xml"], /Cannot write the JUnit file/],
      ];
      await Promise.all(
        cases.map(async ([args, pattern]) => {
          const { code, stderr } = await runCli(["run", ...args], { cwd });
          assert.match(stderr, pattern);
          assert.doesNotMatch(stderr, /^ +at (?!.*broken\.ts)/m);
          assert.equal(code, 1);
        }),
      );
    },
  ));

const CUT_OFF = `
import { script } from "ddcmp";
const scripts = {
  helper: ({ a, b }) => void (async () => { await a.send("1"); await a.send("2"); await b.expect("3"); })(),
  forEach: ({ a, sleep }) => [1, 2].forEach(async (n) => { await sleep(60_000); await a.send("x" + n); }),
  step: ({ sleep, step }) => void sleep(60_000).then(() => step("late", () => {})),
  race: async ({ a, sleep }) => void (await Promise.race([a.send("x"), sleep(60_000)])),
  deliberate: ({ sleep }) => void (async () => { for (;;) await sleep(5); })().catch(() => {}),
  echo: ({ b }) => void (async () => { for await (const message of b.messages()) await b.send(message); })(),
};
for (const [name, body] of Object.entries(scripts))
  await script(name, async (context) => { const { open } = context; ${PAIR} await body({ ...context, a, b }); });`;

test("a helper that the script's end cuts off fails it, and work that may be cut off does not", () =>
  withFiles({ "cut.mjs": CUT_OFF }, async (cwd) => {
    const { code, stdout, stderr } = await runCli(["run", "cut.mjs", "--json"], { cwd });
    const outcomes = stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line))
      .map(({ name, outcome }) => `${name} ${outcome}`);
    assert.deepEqual(
      outcomes,
      ["helper failed", "forEach failed", "step failed", "race passed", "deliberate passed", "echo passed"],
      stderr,
    );
    assert.match(stderr, /Is an `await` missing\?.*\n +at .*cut\.mjs:4:/);
    assert.equal(code, 1);
  }));

test("so does a helper that waits on a timer of its own", () => {
  const late = `import { script } from "ddcmp";
  script("late", async ({ open }) => { ${PAIR} (async () => { await new Promise((r) => setTimeout(r, 200)); await b.expect("x"); })(); });`;
  return withFiles({ "late.mjs": late }, async (cwd) => {
    const { code, stderr } = await runCli(["run", "late.mjs", "--junit", "out.xml"], { cwd });
    assert.equal(code, 1, stderr);
    assert.match(readFileSync(join(cwd, "out.xml"), "utf8"), /<testsuites tests="1" failures="1"/);
  });
});
