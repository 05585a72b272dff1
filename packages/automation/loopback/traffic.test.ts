import assert from "node:assert/strict";
import { test } from "node:test";
import { testMessage } from "./traffic.ts";

test("each message of the usual size holds every byte value, and no two are alike", () => {
  const messages = [0, 1].flatMap((end) =>
    Array.from({ length: 600 }, (_, index) => testMessage(end, index, 260)),
  );
  for (const message of messages) assert.equal(new Set(message).size, 256);
  assert.equal(new Set(messages.map(String)).size, messages.length);
});
