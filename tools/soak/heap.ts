// `npm run soak:heap -- [ROUNDS] [KIND]`: the live heap of a server that is upset again and again.
import process from "node:process";
import * as Effect from "effect/Effect";
import { simulatedRig, socketRig } from "./upsets.ts";
import { quietLogs, runVirtually } from "./virtual-server.ts";

/** How many of each kind a round has. The cheap ones are many. */
const MIX: Record<string, number> = {
  "line reconnections": 750,
  "peer restarts": 180,
  "client restarts": 50,
  "client reconnections": 10,
  reloads: 10,
  "TCP reconnections": 5,
};
const LOOKS = 10;
/** Compiled code and a day's history grow at first, so only the second half of a run is judged. */
const MOST_NEW_OBJECTS = 1000;
const MOST_NEW_BYTES = 500_000;

const [rounds, only] = [Number(process.argv[2] ?? 1000), process.argv[3]];
const kinds = Object.keys(MIX).filter((kind) => kind.startsWith(only ?? ""));
if (!Number.isInteger(rounds / LOOKS) || rounds < LOOKS || kinds.length === 0) {
  console.error(
    `Give a number of rounds that ${LOOKS} divides, and perhaps one of: ${Object.keys(MIX).join(", ")}`,
  );
  process.exit(2);
}

// The name is a variable, since the project is type-checked without Bun's own types.
const JSC = "bun:jsc";
const { fullGC, heapStats } = (await import(JSC)) as {
  fullGC(): void;
  heapStats(): { heapSize: number; objectCount: number };
};

const look = (): { bytes: number; objects: number } => {
  fullGC();
  const { heapSize, objectCount } = heapStats();
  return { bytes: heapSize, objects: objectCount };
};

const isFlat = (rig: typeof simulatedRig) =>
  Effect.gen(function* () {
    const upsets = Object.entries(yield* rig).filter(([kind]) => kinds.includes(kind));
    if (upsets.length === 0) return true;
    const looks: Array<ReturnType<typeof look>> = [];
    for (let round = 1; round <= rounds; round++) {
      for (const [kind, upset] of upsets) {
        const each = MIX[kind] as number;
        for (let turn = (round - 1) * each; turn < round * each; turn++) yield* upset(turn);
      }
      if (round % (rounds / LOOKS) !== 0) continue;
      const now = look();
      looks.push(now);
      const done = upsets.map(([kind]) => `${round * (MIX[kind] as number)} ${kind}`).join(", ");
      const cpu = (process.cpuUsage().user + process.cpuUsage().system) / 1e6;
      console.log(
        `${(now.bytes / 1e6).toFixed(2)} MB, ${now.objects} objects, ${cpu.toFixed(0)} s of CPU: ${done}`,
      );
    }
    // A collection may leave some garbage, so the least of three looks stands for each moment.
    const least = (field: "bytes" | "objects", upTo: number): number =>
      Math.min(...looks.slice(upTo - 3, upTo).map((seen) => seen[field]));
    const growth = (field: "bytes" | "objects"): number => least(field, LOOKS) - least(field, LOOKS / 2);
    return growth("objects") <= MOST_NEW_OBJECTS && growth("bytes") <= MOST_NEW_BYTES;
  });

const results = [
  await runVirtually(isFlat(simulatedRig)),
  await isFlat(socketRig).pipe(Effect.scoped, Effect.provide(quietLogs), Effect.runPromise),
];
console.log(results.includes(false) ? "The heap grew" : "The heap is flat");
process.exit(results.includes(false) ? 1 : 0);
