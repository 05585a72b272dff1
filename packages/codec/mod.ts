export { concatBytes, equalBytes, fromHex, toHex } from "./bytes.ts";
export { DecodeError } from "./decode-error.ts";
export * from "./frames/mod.ts";
export * from "./freeway/mod.ts";
export * from "./icp/mod.ts";
