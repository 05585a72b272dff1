import type { Varbind } from "net-snmp";

/** The tags of SNMP's types and exceptions (RFC 3416). */
export const Tag = {
  integer: 0x02,
  text: 0x04,
  oid: 0x06,
  counter: 0x41,
  gauge: 0x42,
  ticks: 0x43,
  counter64: 0x46,
  noSuchObject: 0x80,
  noSuchInstance: 0x81,
  endOfView: 0x82,
} as const;

export type Value = Omit<Varbind, "oid">;
type Arcs = ReadonlyArray<number>;

/** One object of a MIB: a column of a table, or a scalar, which is a column whose only index is 0. */
export interface Column {
  readonly oid: Arcs;
  /** In ascending order. */
  readonly indexes: ReadonlyArray<Arcs>;
  valueAt(row: number): Value;
}

const arcsOf = (oid: string): Arcs => oid.split(".").map(Number);

const compare = (a: Arcs, b: Arcs): number => {
  const at = a.findIndex((arc, place) => arc !== b[place]);
  return at < 0 || at >= b.length ? a.length - b.length : (a[at] as number) - (b[at] as number);
};

/** How many of these sorted indexes are at most `wanted`. */
const countUpTo = (indexes: ReadonlyArray<Arcs>, wanted: Arcs): number => {
  let [low, high] = [0, indexes.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (compare(indexes[middle] as Arcs, wanted) <= 0) low = middle + 1;
    else high = middle;
  }
  return low;
};

export const scalar = (oid: string, value: Value): Column => ({
  oid: arcsOf(oid),
  indexes: [[0]],
  valueAt: () => value,
});

/** The columns of a table, by their numbers under its entry. The rows must be in the order of their indexes. */
export const table = <Row>(
  entry: string,
  rows: ReadonlyArray<Row>,
  indexOf: (row: Row) => Arcs,
  columns: Readonly<Record<number, (row: Row) => Value>>,
): Column[] => {
  const indexes = rows.map(indexOf);
  return Object.entries(columns).map(([number, read]) => ({
    oid: arcsOf(`${entry}.${number}`),
    indexes,
    valueAt: (row) => read(rows[row] as Row),
  }));
};

/** The objects that an agent shows. A value is made only when it is asked for, so many links cost little. */
export class View {
  private readonly columns: ReadonlyArray<Column>;

  constructor(columns: ReadonlyArray<Column>) {
    this.columns = columns.toSorted((a, b) => compare(a.oid, b.oid));
  }

  get(oid: string): Varbind {
    const arcs = arcsOf(oid);
    const column = this.columns.find(({ oid }) => compare(oid, arcs.slice(0, oid.length)) === 0);
    if (column === undefined) return { oid, type: Tag.noSuchObject, value: null };
    const index = arcs.slice(column.oid.length);
    const row = countUpTo(column.indexes, index) - 1;
    const isThere = row >= 0 && compare(column.indexes[row] as Arcs, index) === 0;
    return isThere ? { oid, ...column.valueAt(row) } : { oid, type: Tag.noSuchInstance, value: null };
  }

  next(oid: string): Varbind {
    const arcs = arcsOf(oid);
    for (const column of this.columns) {
      const order = compare(column.oid, arcs.slice(0, column.oid.length));
      if (order < 0) continue;
      const row = order > 0 ? 0 : countUpTo(column.indexes, arcs.slice(column.oid.length));
      const index = column.indexes[row];
      if (index !== undefined) return { oid: [...column.oid, ...index].join("."), ...column.valueAt(row) };
    }
    return { oid, type: Tag.endOfView, value: null };
  }
}
