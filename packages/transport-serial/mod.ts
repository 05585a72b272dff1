import type { LineScheme } from "@ddcmp/link";

export const serialSchemes: ReadonlyArray<LineScheme> = [];
