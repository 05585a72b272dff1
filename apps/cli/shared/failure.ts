export { describeError } from "@ddcmp/codec/plain";

/** Ends a command with one plain message. A command that uses Effect fails with `CliError` instead. */
export class Failure extends Error {
  readonly exitCode: number;

  constructor(message: string, options: { readonly exitCode?: number; readonly cause?: unknown } = {}) {
    super(message, options);
    this.exitCode = options.exitCode ?? 1;
  }
}

/** A command line that makes no sense. */
export const misuse = (message: string): Failure => new Failure(message, { exitCode: 2 });
