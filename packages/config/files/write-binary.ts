import { existsSync, readFileSync, realpathSync, renameSync, statSync } from "node:fs";
import { equalBytes } from "@ddcmp/codec";
import * as Either from "effect/Either";
import { parseConfig } from "../grammar/parse-config.ts";
import { isOurBinary } from "../settings/binary.ts";
import { replaceFile } from "./replace-file.ts";

/** Why writing `output` would destroy something that cannot be made again. */
const objection = (input: string, output: string, backup: string): string | undefined => {
  const isInput = (path: string): boolean => existsSync(path) && realpathSync(path) === realpathSync(input);
  if (!existsSync(output)) return undefined;
  if (isInput(output)) return "it is the input";
  if (isInput(backup)) return "its backup would replace the input";
  if (!statSync(output).isFile())
    return statSync(output).isDirectory() ? "it is a folder" : "it is not a plain file";
  if (existsSync(backup) && statSync(backup).isDirectory()) return `${backup} is a folder`;
  const isText = Either.isRight(parseConfig(readFileSync(output), output, () => {}));
  return isText
    ? "it is a text configuration, and the second name is that of the binary to write"
    : undefined;
};

/** Moves a backup that we did not compile, and so cannot make again, to a name that nothing replaces. */
const rescue = (output: string, backup: string): string | undefined => {
  if (!existsSync(output) || !existsSync(backup) || !statSync(backup).isFile()) return undefined;
  const bytes = readFileSync(backup);
  if (bytes.length === 0 || isOurBinary(bytes)) return undefined;
  for (let number = 1; ; number++) {
    const path = `${output}.ORIG${number === 1 ? "" : number}`;
    if (!existsSync(path)) renameSync(backup, path);
    else if (
      !statSync(path).isFile() ||
      realpathSync(path) === realpathSync(backup) ||
      !equalBytes(readFileSync(path), bytes)
    )
      continue;
    return path;
  }
};

/**
 * Writes a compiled configuration atomically, as `dlicfg` and `tsicfg` do. `input` is the file that it was made from.
 * An old file becomes `backup`, and an old backup that is not one of ours, such as Simpact's, is `kept` under another
 * name. Throws if the file cannot be written, or if that would destroy a text.
 */
export const writeConfigBinary = (
  input: string,
  output: string,
  bytes: Uint8Array,
): { readonly backup: string | undefined; readonly kept: string | undefined } => {
  const backup = `${output}.BAK`;
  const reason = objection(input, output, backup);
  if (reason !== undefined) throw new Error(reason);
  const kept = rescue(output, backup);
  return { backup: replaceFile(output, backup, bytes) ? backup : undefined, kept };
};
