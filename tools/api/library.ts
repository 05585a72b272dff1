import { copyFileSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CompilerState, Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import { emit } from "../build/emit.ts";
import { ROOT } from "../check/files.ts";
import { MAY_IMPORT } from "../check/layers.ts";

export interface LibraryDescription {
  /** Every declaration that `ddcmp` exports or refers to. */
  readonly declarations: string;
  /** Which package exports which names. */
  readonly exports: string;
  /** The names that `ddcmp` itself exports, in the same form. */
  readonly rootExports: string;
  readonly undocumented: ReadonlyArray<string>;
}

const PACKAGES = Object.keys(MAY_IMPORT);
const EXPORT = /^(\/\/ @(?:public|internal).*)\nexport (?:abstract )?\w+ (\w+)/gm;

const configure = (built: string, folder: string): ExtractorConfig => {
  const packageJsonFullPath = join(built, "package.json");
  const mainEntryPointFilePath = join(built, "dist", folder, "mod.d.ts");
  const compilerOptions = {
    module: "nodenext",
    target: "esnext",
    strict: true,
    skipLibCheck: true,
    types: ["node"],
  };
  return ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath,
    configObject: {
      projectFolder: built,
      mainEntryPointFilePath,
      newlineKind: "lf",
      compiler: { overrideTsconfig: { compilerOptions, files: [mainEntryPointFilePath] } },
      apiReport: {
        enabled: true,
        reportFileName: "report",
        reportFolder: built,
        includeForgottenExports: true,
      },
    },
  });
};

const report = (config: ExtractorConfig, compilerState: CompilerState): string => {
  Extractor.invoke(config, {
    compilerState,
    localBuild: true,
    messageCallback: (message) => {
      message.handled = true;
    },
  });
  const text = readFileSync(config.reportFilePath, "utf8");
  return text.slice(text.indexOf("```ts") + "```ts".length, text.lastIndexOf("```"));
};

const listExports = (owner: string, text: string): string =>
  [...new Set([...text.matchAll(EXPORT)].map((match) => `${owner} ${match[2]}\n`))].join("");

/** Builds the library apart, and reads its declarations with API Extractor. */
export const describeLibrary = (): LibraryDescription => {
  const built = mkdtempSync(join(tmpdir(), "ddcmp-api-"));
  try {
    emit(built);
    symlinkSync(join(ROOT, "node_modules"), join(built, "node_modules"), "junction");
    copyFileSync(join(ROOT, "package.json"), join(built, "package.json"));
    const root = configure(built, ".");
    const compilerState = CompilerState.create(root);
    const whole = report(root, compilerState);
    const exports = PACKAGES.map((name) =>
      listExports(`@ddcmp/${name}`, report(configure(built, `packages/${name}`), compilerState)),
    );
    return {
      declarations: whole.replace(/^\s*(\/\/.*|\/\*\*[\s\S]*?\*\/)\n/gm, "").trimStart(),
      exports: exports.join(""),
      rootExports: listExports("ddcmp", whole),
      undocumented: [...whole.matchAll(EXPORT)].flatMap(([, mark = "", name = ""]) =>
        mark.includes("undocumented") ? [name] : [],
      ),
    };
  } finally {
    rmSync(built, { recursive: true });
  }
};
