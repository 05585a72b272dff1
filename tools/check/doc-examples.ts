import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "./files.ts";
import { laterFailureOf } from "./run.ts";

const FOLDER = join(ROOT, ".doc-examples");

const read = (page: string): string => readFileSync(join(ROOT, page), "utf8");

/** Type-checks each TypeScript block of the pages as a module, named after its page and line. */
export const docExampleFailure = async (pages: ReadonlyArray<string>): Promise<string | undefined> => {
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(FOLDER);
  for (const page of pages) {
    const text = read(page);
    for (const block of text.matchAll(/^```(?:ts|typescript)\n([\s\S]*?)^```/gm)) {
      const line = text.slice(0, block.index).split("\n").length;
      writeFileSync(join(FOLDER, `${page.replaceAll("/", "-")}-${line}.ts`), `${block[1]}\nexport {};\n`);
    }
  }
  writeFileSync(
    join(FOLDER, "tsconfig.json"),
    JSON.stringify({ extends: "../tsconfig.json", include: ["*.ts"] }),
  );
  const failure = await laterFailureOf(["tsc", "-p", FOLDER]);
  rmSync(FOLDER, { recursive: true });
  return failure;
};

/** The links in the pages that name a file of ours that does not exist. */
export const brokenLinks = (pages: ReadonlyArray<string>): string[] =>
  pages.flatMap((page) =>
    [
      ...read(page)
        .replace(/^```[\s\S]*?^```/gm, "")
        .matchAll(/\]\((?![a-z]+:)([^)#\s]+)/g),
    ]
      .filter(([, target = ""]) => !existsSync(join(ROOT, dirname(page), target)))
      .map(([, target]) => `${page}: ${target} does not exist`),
  );
