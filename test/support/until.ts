import assert from "node:assert/strict";

/** Waits for a condition on real time, and fails after half a minute. */
export const until = async (condition) => {
  for (let tries = 0; tries < 3000; tries++) {
    const result = await condition();
    if (result) return result;
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  assert.fail(`It never came true: ${condition}`);
};
