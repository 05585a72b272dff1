export { concatBytes, equalBytes, toHex } from "./bytes.ts";
export { DecodeError } from "./decode-error.ts";
export * from "./frames/mod.ts";
export * from "./freeway/mod.ts";
export { fromHex } from "./from-hex.ts";
export * from "./icp/mod.ts";
export * from "./mop/mod.ts";
