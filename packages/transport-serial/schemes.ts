import type { LineScheme } from "@ddcmp/link";
import { framerScheme } from "./framer/framer-line.ts";
import { serialScheme } from "./serial/serial-line.ts";

/** The `serial:` and `framer:` kinds of address, for `Lines.fromSchemes`. */
export const serialSchemes: ReadonlyArray<LineScheme> = [serialScheme, framerScheme];
