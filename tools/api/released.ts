/** What a program may rely on: each export's name, and each flag's name and whether it takes a value or repeats. */
export const promisesOf = (exports: string, flags: string): string[] => {
  const argumentCounts = new Map<string, number>();
  const ofFlag = (line: string): string[] => {
    const [, command = "", name = "", value] = line.split(" ");
    if (name.startsWith("-")) {
      const flag = `ddcmp ${command} ${name}${value === undefined ? "" : " VALUE"}`;
      return line.endsWith("...") ? [flag, `${flag}...`] : [flag];
    }
    const place = (argumentCounts.get(command) ?? 0) + 1;
    argumentCounts.set(command, place);
    const argument = `ddcmp ${command} argument ${place}`;
    return [
      argument,
      ...(name.startsWith("[") ? [`${argument} is optional`] : []),
      ...(name.includes("...") ? [`${argument} repeats`] : []),
    ];
  };
  const lines = (text: string): string[] => text.split("\n").filter((line) => line !== "");
  return [...lines(exports).map((line) => `export ${line}`), ...lines(flags).flatMap(ofFlag)];
};

/** The released promises that are no longer kept. */
export const brokenPromises = (released: string, now: ReadonlyArray<string>): string[] => {
  const kept = new Set(now);
  return released.split("\n").filter((line) => line !== "" && !kept.has(line));
};
