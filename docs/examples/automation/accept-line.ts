// Acceptance-tests a line whose far end returns each message, as `ddcmp echo` does.
//   ddcmp run accept-line.ts LINE --junit results.xml
import { script } from "ddcmp";

const pattern = (length: number, first: number) => Uint8Array.from({ length }, (_, at) => first + at);

script("accept a line", async ({ args: [line], open, step, check }) => {
  if (line === undefined) throw new Error("Give the line's address");
  const link = await step("the link starts", () => open(line));
  const echoes = async (messages: Uint8Array[]) => {
    await link.sendAll(messages);
    for (const message of messages) await link.expect(message);
  };

  // Some stations begin with a greeting.
  await step("the far end echoes", () => link.request("hello", "hello", { skipOthers: true }));
  await check("every byte value gets through", () => echoes([pattern(256, 0)]));
  await check("the shortest and the longest message get through", () =>
    echoes([pattern(1, 1), pattern(984, 2)]),
  );

  await check("300 messages come back in order, with no line error", async () => {
    await link.clearStatistics();
    await echoes(Array.from({ length: 300 }, (_, index) => pattern(8, index)));
    await link.assertStatistics({
      messagesReceived: 300,
      headerCrcNaksSent: 0,
      headerCrcNaksReceived: 0,
      dataCrcNaksSent: 0,
      dataCrcNaksReceived: 0,
    });
  });

  await check("a damaged message is sent again", async () => {
    await link.clearStatistics();
    link.faults.damage({ kind: "DATA" });
    await echoes([pattern(32, 3)]);
    await link.assertStatistics({ dataCrcNaksReceived: 1 });
  });

  await check("a lost message is sent again", async () => {
    await link.clearStatistics();
    link.faults.drop({ kind: "DATA" });
    await echoes([pattern(32, 4)]);
    await link.assertStatistics({ repsSent: (count) => count >= 1 });
  });

  await check("the link outlasts a loss of carrier", async () => {
    const loss = link.faults.dropCarrier();
    await link.expectException("carrier-lost");
    loss.cancel();
    await link.expectException("carrier-restored");
    await echoes([pattern(32, 5)]);
  });

  await check("no message comes twice", () => link.expectSilence("300ms"));
});
