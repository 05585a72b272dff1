/** Milliseconds, or text such as `"100ms"`, `"3s"` or `"3 seconds"`. `Infinity` is for ever. */
export type ScriptTime = number | string;
