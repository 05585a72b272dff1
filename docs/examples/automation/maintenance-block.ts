// Sends one block in maintenance mode, as a down-line loader does, and shows the answer.
//   ddcmp run maintenance-block.ts LINE HEX
import { script } from "ddcmp";

script("send a maintenance block", async ({ args: [line, hex], open, log }) => {
  if (line === undefined || hex === undefined) throw new Error("Give LINE and the block in hexadecimal");
  const link = await open(line, { maintenance: true });

  // Maintenance mode has no acknowledgement and no retry: only the answer shows that the block arrived.
  const answer = await link.request({ hex });
  log(`answer: ${answer.hex}`);
});
