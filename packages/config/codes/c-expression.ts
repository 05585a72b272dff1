import { quote } from "../grammar/diagnostics.ts";

/** Why a macro has no number. It never leaves this folder: callers turn it into a diagnostic. */
export class NotANumber extends Error {}

const MOST_DEPTH = 200;

type Operation = (a: bigint, b: bigint) => bigint | boolean;

const divisor = (value: bigint): bigint => {
  if (value === 0n) throw new NotANumber("it divides by zero");
  return value;
};

const shift = (value: bigint): bigint => {
  if (value < 0n || value > 63n) throw new NotANumber(`it shifts by ${value} bits`);
  return value;
};

/** Loosest first, as in C. */
const LEVELS: ReadonlyArray<Record<string, Operation>> = [
  { "||": (a, b) => a !== 0n || b !== 0n },
  { "&&": (a, b) => a !== 0n && b !== 0n },
  { "|": (a, b) => a | b },
  { "^": (a, b) => a ^ b },
  { "&": (a, b) => a & b },
  { "==": (a, b) => a === b, "!=": (a, b) => a !== b },
  { "<": (a, b) => a < b, "<=": (a, b) => a <= b, ">": (a, b) => a > b, ">=": (a, b) => a >= b },
  { "<<": (a, b) => a << shift(b), ">>": (a, b) => a >> shift(b) },
  { "+": (a, b) => a + b, "-": (a, b) => a - b },
  { "*": (a, b) => a * b, "/": (a, b) => a / divisor(b), "%": (a, b) => a % divisor(b) },
];

const BINARY = new Map(
  LEVELS.flatMap((level, rank) =>
    Object.entries(level).map(([sign, apply]) => [sign, { rank, apply }] as const),
  ),
);

const UNARY = new Map<string, (value: bigint) => bigint>([
  ["-", (value) => -value],
  ["+", (value) => value],
  ["~", (value) => ~value],
  ["!", (value) => BigInt(value === 0n)],
]);

export const isName = (token: string | undefined): token is string => /^[a-z_$]/i.test(token ?? "");

/** C's own integer types, and the usual typedefs of them. */
const TYPE_WORD = /^(?:const|signed|unsigned|(?:u_?)?(?:char|short|long|int\d*)(?:_t)?|byte|d?word|bit\d+)$/i;

const cast = (type: string, value: bigint): bigint => {
  const bits = /char|byte|\D8/i.test(type) ? 8 : /short|16|\bword/i.test(type) ? 16 : 32;
  return /\bu|byte|word|bit/i.test(type) ? BigInt.asUintN(bits, value) : BigInt.asIntN(bits, value);
};

const literal = (token: string): bigint => {
  if (/^'[^\\]'$/.test(token)) return BigInt(token.charCodeAt(1));
  const digits = /^(0x[\da-f]{1,16}|0b[01]{1,64}|0[0-7]{0,22}|[1-9]\d{0,19})[ul]{0,3}$/i.exec(token)?.[1];
  if (digits === undefined) throw new NotANumber(`${quote(token)} is not a whole number`);
  return BigInt(digits.replace(/^0(?=\d)/, "0o"));
};

/** Works out a C integer expression whose macros have been expanded. Throws `NotANumber`. */
export const evaluate = (tokens: ReadonlyArray<string>): bigint => {
  let position = 0;

  const expect = (token: string): void => {
    if (tokens[position++] !== token) throw new NotANumber(`a ${token} is missing`);
  };

  /** After a `(`: takes `TYPE)` if it is there. Any name is a type if no operator follows the bracket. */
  const takeCast = (): string | undefined => {
    let end = position;
    while (isName(tokens[end])) end++;
    const words = tokens.slice(position, end);
    if (words.length === 0 || tokens[end] !== ")") return undefined;
    if (!words.every((word) => TYPE_WORD.test(word))) {
      if (!/^[\w(~']/.test(tokens[end + 1] ?? "")) return undefined;
      position = end + 1;
      return "int";
    }
    position = end + 1;
    return words.join(" ");
  };

  const operand = (depth: number): bigint => {
    if (depth > MOST_DEPTH) throw new NotANumber(`it nests more than ${MOST_DEPTH} deep`);
    const token = tokens[position++];
    if (token === undefined) throw new NotANumber("a value is missing");
    const unary = UNARY.get(token);
    if (unary !== undefined) return unary(operand(depth + 1));
    if (isName(token))
      throw new NotANumber(`${quote(token)} is not defined; give the file that defines it too`);
    if (token !== "(") return literal(token);
    const type = takeCast();
    if (type !== undefined) return cast(type, operand(depth + 1));
    const value = conditional(depth + 1);
    expect(")");
    return value;
  };

  const binary = (leastRank: number, depth: number): bigint => {
    let value = operand(depth);
    for (;;) {
      const operator = BINARY.get(tokens[position] ?? "");
      if (operator === undefined || operator.rank < leastRank) return value;
      position++;
      value = BigInt.asIntN(64, BigInt(operator.apply(value, binary(operator.rank + 1, depth + 1))));
    }
  };

  const conditional = (depth: number): bigint => {
    const condition = binary(0, depth);
    if (tokens[position] !== "?") return condition;
    position++;
    const ifTrue = conditional(depth + 1);
    expect(":");
    const ifFalse = conditional(depth + 1);
    return condition === 0n ? ifFalse : ifTrue;
  };

  const value = conditional(0);
  const extra = tokens[position];
  if (extra !== undefined) throw new NotANumber(`${quote(extra)} follows the number`);
  return value;
};
