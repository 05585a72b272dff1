import { isUtf8 } from "node:buffer";
import { readFileSync, realpathSync } from "node:fs";
import module from "node:module";
import process from "node:process";
import { pathToFileURL } from "node:url";
import * as Effect from "effect/Effect";
import * as library from "../../../mod.ts";
import manifest from "../../../package.json" with { type: "json" };
import { CliError, describeError } from "../shared/cli-error.ts";

const LIBRARY_KEY = "ddcmp.library";
/** The whole library stands in for each subpath, since it has all their names. */
const SPECIFIERS = Object.keys(manifest.exports)
  .filter((path) => /^\.(\/[\w-]+)?$/.test(path))
  .map((path) => `ddcmp${path.slice(1)}`);
const TYPESCRIPT = /\.[cm]?tsx?$/i;
const SCRIPT = /\.m?[jt]s$/i;

interface BunPlugins {
  plugin(plugin: {
    name: string;
    setup(build: { module(name: string, load: () => { exports: object; loader: "object" }): void }): void;
  }): void;
}

interface ModuleHooks {
  register?(hooks: string): void;
  registerHooks?(hooks: {
    resolve(specifier: string, context: object, next: (specifier: string, context: object) => object): object;
    load(url: string, context: object, next: (url: string, context: object) => object): object;
  }): void;
}

const bun = (globalThis as { Bun?: BunPlugins }).Bun;
const isNode = bun === undefined && !("Deno" in globalThis);

const dataUrl = (source: string): string => `data:text/javascript,${encodeURIComponent(source)}`;

/** Makes `import "ddcmp"` give the library that is inside this program, wherever the script is. */
const offerLibrary = (scriptUrl: string): void => {
  if (bun !== undefined) {
    const load = () => ({ exports: { ...library }, loader: "object" }) as const;
    bun.plugin({
      name: "ddcmp",
      setup: (build) => {
        for (const name of SPECIFIERS) build.module(name, load);
      },
    });
    return;
  }
  Object.assign(globalThis, { [Symbol.for(LIBRARY_KEY)]: library });
  const source = `export const { ${Object.keys(library)} } = globalThis[Symbol.for("${LIBRARY_KEY}")];`;
  const found = { url: dataUrl(source), format: "module", shortCircuit: true };
  // With no package.json above it, Node would take the script for CommonJS, which has no top-level await.
  const own = {
    url: scriptUrl,
    shortCircuit: true,
    ...(isNode && !stripsTypes(scriptUrl) && { format: "module" }),
  };
  const answers = new Map<string, object>([
    ...SPECIFIERS.map((name) => [name, found] as const),
    [scriptUrl, own],
  ]);
  const hooks = module as ModuleHooks;
  if (hooks.registerHooks !== undefined) {
    hooks.registerHooks({
      resolve: (specifier, context, next) => answers.get(specifier) ?? next(specifier, context),
      load: (url, context, next) => (url === found.url ? { ...found, source } : next(url, context)),
    });
  } else {
    hooks.register?.(
      dataUrl(`const answers = new Map(${JSON.stringify([...answers])});
        export const resolve = (specifier, context, next) => answers.get(specifier) ?? next(specifier, context);`),
    );
  }
};

/** Whether Node itself reads this file's types, as it does from version 22.18. */
const stripsTypes = (file: string): boolean =>
  TYPESCRIPT.test(file) && Boolean((process.features as { typescript?: unknown }).typescript);

const findTsx = (from: string): string | undefined => {
  try {
    return module.createRequire(from).resolve("tsx");
  } catch {
    return undefined;
  }
};

/** Has tsx read TypeScript, where the runtime cannot. If this file is still TypeScript, something already does. */
const prepareTypeScript = (file: string, path: string): Effect.Effect<void, CliError> => {
  if (!isNode || !TYPESCRIPT.test(path) || TYPESCRIPT.test(import.meta.url) || stripsTypes(path))
    return Effect.void;
  const tsx = findTsx(path) ?? findTsx(import.meta.url);
  if (tsx !== undefined) return Effect.promise(() => import(pathToFileURL(tsx).href));
  const remedy =
    "Install tsx beside it (npm install tsx), run ddcmp under Bun or Deno, or write it in JavaScript";
  return new CliError({
    message: `Node ${process.versions.node} cannot read the TypeScript in ${file}. ${remedy}`,
  });
};

/** Gets ready to load a script, and gives the function that does it. */
export const prepareScript = (file: string): Effect.Effect<() => Promise<unknown>, CliError> =>
  Effect.gen(function* () {
    const refuse = (cause: string): CliError => new CliError({ message: `Cannot run ${file}: ${cause}` });
    if (!SCRIPT.test(file)) return yield* refuse("a script's name ends in .ts, .mts, .js or .mjs");
    const source = yield* Effect.try({
      try: () => readFileSync(file),
      catch: (error) => refuse(describeError(error)),
    });
    // A runtime would quietly change such text, and the script would send the wrong bytes.
    if (!isUtf8(source)) return yield* refuse("it is not in UTF-8; save it again with that encoding");
    const path = realpathSync(file);
    const url = pathToFileURL(path).href;
    yield* prepareTypeScript(file, path);
    offerLibrary(url);
    return () => import(bun === undefined ? url : path);
  });
