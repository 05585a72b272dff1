// Holds a port, with no timer, until input comes. Then it ends in the way that its second argument names.
import process from "node:process";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";
import { SerialLine } from "../mod.ts";

const [path, ending] = process.argv.slice(2);
const scope = Effect.runSync(Scope.make());
const endings = {
  close: () => Effect.runPromise(Scope.close(scope, Exit.void)),
  exit: () => process.exit(3),
  throw: () => {
    throw new Error("on purpose");
  },
};
const receive = () => {
  console.log("input");
  setTimeout(endings[ending], 50);
};
const open = Effect.flatMap(SerialLine.make({ path }), (line) =>
  line.attach({ receive, pull() {}, carrier() {} }),
);
await Effect.runPromise(Scope.extend(open, scope));
console.log("open");
