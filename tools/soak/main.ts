// `npm run soak -- [MINUTES]`: a server with 128 loaded links, while clients are killed and lines are cut.
import process from "node:process";
import { type Child, freePort, median, sleep, type Usage } from "../processes/child.ts";
import { startServer, startWorker } from "../processes/programs.ts";
import { type Relay, startRelay } from "../processes/relay.ts";
import { Dice } from "../simulate/dice.ts";

const [CLIENTS, LINKS_EACH, KILL_EVERY_SECONDS] = [4, 32, 10];
/** How much the last quarter's median may exceed the second's. The first is warm-up. */
const MOST_GROWTH = 1.1;

const minutes = Number(process.argv[2] ?? 20);
if (!(minutes >= 1)) {
  console.error("Give the number of minutes, at least 1");
  process.exit(2);
}

const relays: Relay[] = [];
const lines: string[] = [];
while (lines.length < CLIENTS * LINKS_EACH) {
  const port = await freePort();
  if (lines.some((line) => line.includes(`:${port}?`))) continue;
  const relay = await startRelay(port);
  relays.push(relay);
  lines.push(`tcp://127.0.0.1:${relay.port}?rate=64000`, `tcp-listen://127.0.0.1:${port}?rate=64000`);
}
const { server, port } = await startServer("Bun", lines);
const startClient = (at: number): Child =>
  startWorker("Bun", "session-survive", {
    port,
    board: (at * LINKS_EACH) / 16,
    links: LINKS_EACH,
    size: 200,
    window: 7,
    seconds: 0,
    rate: 64_000,
  });

/** Kills a client, and gives how many messages it had verified. Each of its links must have carried some. */
const kill = async (client: Child): Promise<number> => {
  const counts = (client.output.match(/(?<=^delivered ).*$/gm)?.at(-1) ?? "0").split(" ").map(Number);
  if (counts.includes(0)) throw new Error(`A link carried nothing:\n${client.output.slice(-1000)}`);
  await client.stop();
  return counts.reduce((sum, count) => sum + count);
};

const clients = Array.from({ length: CLIENTS }, (_, at) => startClient(at));
const [dice, samples] = [new Dice(1, 0), [] as Usage[]];
let [messages, kills] = [0, 0];
for (let second = 1; second <= minutes * 60 + KILL_EVERY_SECONDS - 1; second++) {
  await sleep(1);
  const dead = [server, ...clients].find((child) => !child.isRunning);
  if (dead !== undefined) throw new Error(`A process ended by itself:\n${dead.output.slice(-2000)}`);
  samples.push(server.usage);
  dice.pick(relays).cut();
  if (second % KILL_EVERY_SECONDS !== 0) continue;
  const at = kills++ % CLIENTS;
  messages += await kill(clients[at] as Child);
  clients[at] = startClient(at);
}
for (const client of clients) messages += await kill(client);

console.log(`${messages} messages verified, ${kills} clients killed, ${samples.length} lines cut`);
const isFlat = (["megabytes", "descriptors"] as const).map((field) => {
  const values = samples.map((sample) => sample[field]);
  const quarters = [0, 1, 2, 3].map((part) =>
    median(values.slice((part * values.length) / 4, ((part + 1) * values.length) / 4)),
  );
  console.log(`The server's ${field}, median of each quarter: ${quarters.map(Math.round).join(", ")}`);
  return (quarters[3] as number) <= MOST_GROWTH * (quarters[1] as number);
});
process.exit((await server.stop("SIGTERM")) === 0 && !isFlat.includes(false) ? 0 : 1);
