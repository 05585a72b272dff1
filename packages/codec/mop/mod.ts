export { decodeMop } from "./decode-mop.ts";
export { describeMop } from "./describe-mop.ts";
export { encodeMop } from "./encode-mop.ts";
export type { MopEntry, MopMessage } from "./message.ts";
