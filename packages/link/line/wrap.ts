import type { Line, LineClient } from "./line.ts";

/** A line that is `line` in every way, except for the client's calls that `intercept` replaces. @internal */
export const wrapLine = (line: Line, intercept: (client: LineClient) => Partial<LineClient>): Line => ({
  name: line.name,
  traits: line.traits,
  status: () => line.status(),
  wake: () => line.wake(),
  configure: (settings) => line.configure(settings),
  setDtr: (high) => line.setDtr(high),
  beginTurn: () => line.beginTurn?.(),
  endTurn: () => line.endTurn?.(),
  attach: (client) =>
    line.attach({
      receive: (bytes) => client.receive(bytes),
      pull: (budget) => client.pull(budget),
      sent: () => client.sent(),
      carrier: (present) => client.carrier(present),
      fault: (fault) => client.fault(fault),
      statusChanged: () => client.statusChanged?.(),
      turn: () => client.turn?.(),
      watch: (watcher) => client.watch?.(watcher),
      ...intercept(client),
    }),
});
