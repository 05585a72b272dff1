// Polls a device and logs its replies, until Ctrl-C or for a number of polls.
//   ddcmp run poll-device.ts LINE [POLLS] [INTERVAL]
import { ExpectationError, script } from "ddcmp";

const MOST_MISSES_IN_A_ROW = 3;

script("poll a device", async ({ args, open, log, sleep }) => {
  const [line, polls = "Infinity", interval = "1s"] = args;
  if (line === undefined || !(Number(polls) >= 1)) throw new Error("Give LINE [POLLS] [INTERVAL]");
  const link = await open(line, { autoRestart: true });
  const note = (text: string) => log(`${new Date().toISOString()}  ${text}`);

  let misses = 0;
  for (let poll = 1; poll <= Number(polls); poll++) {
    if (poll > 1) await sleep(interval);
    try {
      const reply = await link.request(`STATUS ${poll}`);
      note(`poll ${poll}: ${JSON.stringify(reply.text)}`);
      misses = 0;
    } catch (error) {
      if (!(error instanceof ExpectationError) || ++misses === MOST_MISSES_IN_A_ROW) throw error;
      note(`poll ${poll}: no reply (${error.reason})`);
    }
    for (const message of link.takeUnread()) note(`unasked: ${JSON.stringify(message.text)}`);
  }
});
