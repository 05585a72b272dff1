import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import type * as Effect from "effect/Effect";
import type { Answer, Orders } from "./subject.ts";

export const RUNTIMES = { bun: ["ddcmp"], node: ["node"], deno: ["deno", "run", "--allow-ffi"] } as const;

type Ask = <Name extends keyof Orders>(
  name: Name,
  ...values: Parameters<Orders[Name]>
) => Promise<Answer<Effect.Effect.Success<ReturnType<Orders[Name]>>>>;

/** The program under test, in a process of its own. */
export interface Subject {
  readonly attempt: Ask;
  /** As `attempt`, but an error is thrown. */
  readonly order: Ask;
  end(): void;
}

export const startSubject = (runtime: keyof typeof RUNTIMES): Subject => {
  const [command, ...args] = RUNTIMES[runtime];
  const child = spawn(command, [...args, "/checks/subject.js"]);
  let complaints = "";
  child.stderr.on("data", (text) => {
    complaints += text;
  });
  child.stdin.on("error", () => {});
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const attempt: Ask = async (name, ...values) => {
    child.stdin.write(`${JSON.stringify([name, ...values])}\n`);
    const { done, value } = await answers.next();
    if (done) throw new Error(`${runtime} has ended: ${complaints}`);
    return JSON.parse(value);
  };
  const order: Ask = async (name, ...values) => {
    const answer = await attempt(name, ...values);
    if (answer.error !== undefined) throw new Error(`${name}: ${answer.error}`);
    return answer;
  };
  return { attempt, order, end: () => child.stdin.end() };
};
