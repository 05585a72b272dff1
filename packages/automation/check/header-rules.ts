import * as Effect from "effect/Effect";
import { HEADERS } from "./header-survey.ts";
import { finding, NotTestableError, type Rule } from "./rule.ts";

export const HEADER_RULES: ReadonlyArray<Rule> = HEADERS.map(({ id, title }) => ({
  id,
  title,
  from: "any",
  test: ({ survey: { frames, faults, alsoFlagged } }) => {
    if (frames === 0) return new NotTestableError({ message: "no frame came" });
    const note =
      id === "M11" && alsoFlagged.size > 0 ? `; flags on ${[...alsoFlagged].sort().join(", ")} too` : "";
    return Effect.succeed(finding(!faults.has(id), faults.get(id) ?? `${frames} frames${note}`));
  },
}));
