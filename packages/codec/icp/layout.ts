import * as Either from "effect/Either";
import { DecodeError } from "../decode-error.ts";

/** Which byte of a word comes first. */
export type ByteOrder = "big" | "little";

/** A number; a run of unsigned 16-bit words; or bytes that are skipped when read and zeroed when written. */
export type FieldType = "u16" | "i16" | "u32" | { readonly words: number } | { readonly spare: number };

type Fields = Readonly<Record<string, FieldType>>;

/** The value that a table of fields describes. Spare fields have no part in it. */
export type LayoutValue<Table extends Fields> = {
  readonly [Name in keyof Table as Table[Name] extends { spare: number }
    ? never
    : Name]: Table[Name] extends string ? number : ReadonlyArray<number>;
};

/** A structure of fixed size. Numbers too wide for their fields are written modulo the field's range, as in C. */
export interface Layout<Value> {
  /** In bytes. */
  readonly size: number;
  /** Reads at `offset`. The caller has checked that `size` bytes are there. */
  read(bytes: Uint8Array, offset: number, order: ByteOrder): Value;
  /** Writes at `offset`, where there must be room, and returns the offset that follows. */
  write(value: Value, bytes: Uint8Array, offset: number, order: ByteOrder): number;
  /** Reads the start of `bytes`, or says that they are too few. */
  decode(bytes: Uint8Array, order: ByteOrder): Either.Either<Value, DecodeError>;
  encode(value: Value, order: ByteOrder): Uint8Array;
}

type FieldValue = number | ReadonlyArray<number>;

/** `high` is where a word's high byte lies: 0 or 1. */
interface FieldCodec {
  readonly size: number;
  read?(bytes: Uint8Array, at: number, high: number): FieldValue;
  write(value: FieldValue | undefined, bytes: Uint8Array, at: number, high: number): void;
}

const readWord = (bytes: Uint8Array, at: number, high: number): number =>
  ((bytes[at + high] as number) << 8) | (bytes[at + 1 - high] as number);

const writeWord = (value: number, bytes: Uint8Array, at: number, high: number): void => {
  bytes[at + high] = value >> 8;
  bytes[at + 1 - high] = value;
};

const NUMBERS: Record<FieldType & string, FieldCodec> = {
  u16: { size: 2, read: readWord, write: writeWord },
  i16: { size: 2, read: (bytes, at, high) => (readWord(bytes, at, high) << 16) >> 16, write: writeWord },
  u32: {
    size: 4,
    read: (bytes, at, high) =>
      readWord(bytes, at + 2 * high, high) * 0x10000 + readWord(bytes, at + 2 - 2 * high, high),
    write: (value: number, bytes, at, high) => {
      writeWord(value >>> 16, bytes, at + 2 * high, high);
      writeWord(value, bytes, at + 2 - 2 * high, high);
    },
  },
};

const words = (count: number): FieldCodec => ({
  size: 2 * count,
  read: (bytes, at, high) => {
    const values: number[] = [];
    for (let index = 0; index < count; index++) values.push(readWord(bytes, at + 2 * index, high));
    return values;
  },
  write: (values: ReadonlyArray<number>, bytes, at, high) => {
    for (let index = 0; index < count; index++) writeWord(values[index] ?? 0, bytes, at + 2 * index, high);
  },
});

const spare = (size: number): FieldCodec => ({
  size,
  write: (_value, bytes, at) => void bytes.fill(0, at, at + size),
});

const codecOf = (type: FieldType): FieldCodec =>
  typeof type === "string" ? NUMBERS[type] : "words" in type ? words(type.words) : spare(type.spare);

/**
 * Declares a structure by its fields, in order and with no padding.
 *
 * @example
 * const pair = declareLayout("A pair", { left: "u16", gap: { spare: 2 }, right: "u32" });
 * pair.encode({ left: 1, right: 2 }, "big"); // 00 01 00 00 00 00 00 02
 */
export const declareLayout = <const Table extends Fields>(
  title: string,
  table: Table,
): Layout<LayoutValue<Table>> => {
  let size = 0;
  const fields = Object.entries(table).map(([name, type]) => {
    const codec = codecOf(type);
    size += codec.size;
    return { name, at: size - codec.size, read: codec.read, write: codec.write };
  });
  const layout: Layout<LayoutValue<Table>> = {
    size,
    read: (bytes, offset, order) => {
      const high = order === "big" ? 0 : 1;
      const value: Record<string, FieldValue> = {};
      for (const { name, at, read } of fields) if (read) value[name] = read(bytes, offset + at, high);
      return value as LayoutValue<Table>;
    },
    write: (value, bytes, offset, order) => {
      const high = order === "big" ? 0 : 1;
      const values = value as Record<string, FieldValue>;
      for (const { name, at, write } of fields) write(values[name], bytes, offset + at, high);
      return offset + size;
    },
    decode: (bytes, order) =>
      bytes.length >= size
        ? Either.right(layout.read(bytes, 0, order))
        : Either.left(new DecodeError({ message: `${title} needs ${size} bytes, not ${bytes.length}` })),
    encode: (value, order) => {
      const bytes = new Uint8Array(size);
      layout.write(value, bytes, 0, order);
      return bytes;
    },
  };
  return layout;
};
