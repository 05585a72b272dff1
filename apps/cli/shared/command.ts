import type { Given, ParameterTable } from "./flags.ts";

/** What a file of `commands/` exports. */
export interface Command {
  readonly parameters: ParameterTable;
  /** `stop` is aborted at the first SIGHUP, SIGINT or SIGTERM. A command that is cut short by it throws its reason. */
  run(given: Given<ParameterTable>, stop: AbortSignal): Promise<void>;
}

/** A command that loads no Effect, and so starts fast. It throws `Failure` to fail, and a signal ends it at once. */
export const plainCommand = <Table extends ParameterTable>(
  parameters: Table,
  run: (given: Given<Table>) => Promise<void>,
): Command => ({
  parameters,
  run: (given: Given<Table>, stop) =>
    new Promise((resolve, reject) => {
      stop.addEventListener("abort", () => reject(stop.reason));
      run(given).then(resolve, reject);
    }),
});
