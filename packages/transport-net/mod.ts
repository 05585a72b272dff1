import type { LineScheme } from "@ddcmp/link";

export const netSchemes: ReadonlyArray<LineScheme> = [];
