import { concatBytes, toHex } from "@ddcmp/codec/plain";
import { beginsLikeFrame, countHeaders } from "../headers.ts";
import { NO_BYTES } from "../reader.ts";
import type { Plan } from "./assembler.ts";
import { NOTATIONS, type Notation, QUOTED, REMARK, USUAL, WHOLE } from "./notations.ts";
import { bytesOf, type Row } from "./rows.ts";
import { FEW_BYTES, Shape } from "./shape.ts";
import { tryPlan } from "./trial.ts";

const MOST_SHAPES = 4096;
const MOST_TRIALS = 150;
/** After so many rows, a shape's notation is no longer in question. */
const ENOUGH_ROWS = 200;

/** When a plan replaces the best so far. A better score is always enough, but most are tried only against faults. */
type Rule = "mends faults" | "ties with fewer faults" | "scores higher" | "ties";

const needsFaults = (rule: Rule): boolean => rule === "mends faults" || rule === "ties with fewer faults";

const isPlain = (row: Row): boolean =>
  bytesOf(row, WHOLE) !== undefined || /^\W*(#|\/\/|$)/.test(row.whole ?? "?");

const hasColumns = (row: Row | undefined): boolean =>
  row?.stamp !== undefined || row?.name !== undefined || /^0+$/.test(row?.offset ?? "");

/** The radix in which most offsets are the one before plus its row's length. */
const readOffsets = (rows: ReadonlyArray<Row>, plan: Plan): Partial<Plan> => {
  const dump = rows.flatMap((row) => {
    const size = row.offset && bytesOf(row, plan.notations.get(row.shape) ?? REMARK)?.length;
    return row.offset && size ? [{ offset: row.offset, size }] : [];
  });
  const votes = [16, 8, 10].map((radix) => {
    const at = (index: number): number => Number.parseInt(dump[index]?.offset ?? "", radix);
    return { radix, count: dump.filter(({ size }, index) => at(index) + size === at(index + 1)).length };
  });
  const best = votes.reduce((a, b) => (b.count > a.count ? b : a));
  return best.count > 0 ? { offsetRadix: best.radix, offsetsCount: true } : {};
};

/** What the form of the rows suggests tells the directions apart, best first. */
const likelySources = (rows: ReadonlyArray<Row>, plan: Plan): Array<Plan["sources"]> => {
  const data = rows.filter((row) => bytesOf(row, plan.notations.get(row.shape) ?? REMARK));
  if (data.some((row) => row.mark)) return [];
  const names = new Set(
    rows.flatMap((row) =>
      data.length > 0 && (row.run?.cells.length || row.literal || row.text.endsWith(":"))
        ? (row.name ?? [])
        : [],
    ),
  );
  const opens = (isIndented: boolean): boolean =>
    data.some(
      (row) =>
        row.isIndented === isIndented && row.label === "" && /^\s*(0{8} {2}|[\da-f]{16,}$)/i.test(row.text),
    );
  return [
    ...(opens(true) && opens(false) ? ["indents" as const] : []),
    ...(names.size === 2 ? ["names" as const] : []),
  ];
};

/**
 * Chooses how to read a text. Rows of one shape share a notation. The form of the rows gives a first plan, and while
 * that shows damage, another replaces it if the CRCs vouch for more of its bytes.
 */
export class Judge {
  private plan: Plan = {
    notations: new Map(),
    sources: "marks",
    offsetRadix: 16,
    offsetsCount: false,
    hasPackets: false,
    withoutCrc: new Set(),
  };
  /** How many rows of each shape have been judged. A long one counts for several. */
  private readonly seen = new Map<string, number>();
  private provenBytes = 0;

  /** The plan for the next rows of the text. `goesOn` if they end only because the window is full. */
  judge(rows: ReadonlyArray<Row>, goesOn: boolean): Plan {
    if (this.seen.size > MOST_SHAPES) this.forgetRemarks();
    const shapes = new Map<string, Shape>();
    for (const row of rows) {
      if (row.shape === "") continue;
      const shape = shapes.get(row.shape) ?? new Shape(row.shape);
      shapes.set(row.shape, shape);
      shape.rows.push(row);
    }
    const open = [...shapes.values()].filter((shape) => this.isOpen(shape));
    for (const { key, rows } of shapes.values())
      this.seen.set(
        key,
        rows.reduce((sum, row) => sum + 1 + (row.text.length >> 8), this.seen.get(key) ?? 0),
      );
    if (open.length === 0 && this.provenBytes > FEW_BYTES) return this.plan;
    this.plan = { ...this.plan, notations: this.firstNotations(open) };
    if (!this.plan.offsetsCount) this.plan = { ...this.plan, ...readOffsets(rows, this.plan) };
    this.improve(rows, open, goesOn);
    return this.plan;
  }

  private isOpen(shape: Shape): boolean {
    if ((this.seen.get(shape.key) ?? 0) < ENOUGH_ROWS) return true;
    return this.plan.notations.get(shape.key) === REMARK
      ? shape.has(USUAL, beginsLikeFrame)
      : this.provenBytes === 0;
  }

  private forgetRemarks(): void {
    const kept = [...this.plan.notations]
      .filter(([, notation]) => notation !== REMARK)
      .slice(-MOST_SHAPES / 2);
    this.plan = { ...this.plan, notations: new Map(kept) };
    this.seen.clear();
  }

  private firstNotations(shapes: ReadonlyArray<Shape>): Map<string, Notation> {
    const notations = new Map(this.plan.notations);
    const unknown = shapes.filter((shape) => {
      const proven = shape.proven;
      if (proven) notations.set(shape.key, proven);
      return !proven && (notations.get(shape.key) ?? REMARK) === REMARK;
    });
    const inUse = [...new Set([...notations.values(), USUAL])];
    const proven =
      unknown.length === 0
        ? ""
        : shapes
            .filter((shape) => !unknown.includes(shape))
            .map((shape) => toHex(shape.bytes(notations.get(shape.key) ?? USUAL)))
            .join();
    for (const shape of unknown) {
      notations.set(shape.key, REMARK);
      if (shape.onlyRepeats(proven)) continue;
      const likely = inUse.find((notation) => shape.has(notation, beginsLikeFrame));
      notations.set(shape.key, likely ?? (shape.rows.some((row) => row.looksLikeData) ? USUAL : REMARK));
    }
    return notations;
  }

  private improve(rows: ReadonlyArray<Row>, shapes: ReadonlyArray<Shape>, goesOn: boolean): void {
    let best = tryPlan(rows, this.plan, goesOn);
    let trials = 0;
    const offer = (change: Partial<Plan>, rule: Rule = "mends faults"): void => {
      if ((best.faults === 0 && needsFaults(rule)) || ++trials > MOST_TRIALS) return;
      const plan = { ...this.plan, ...change };
      const trial = tryPlan(rows, plan, goesOn);
      const winsTie = rule === "ties" || (rule === "ties with fewer faults" && trial.faults < best.faults);
      // A frame that lost a byte can be padded with the other direction's, at the cost of a frame there.
      if (change.sources && rule === "mends faults" && trial.faults >= best.faults) return;
      if (trial.score > best.score || (trial.score === best.score && winsTie))
        [this.plan, best] = [plan, trial];
    };
    const now = ({ key }: Shape): Notation => this.plan.notations.get(key) ?? REMARK;
    // Another radix could pad a short frame out by luck, so somewhere it must give a header.
    const credible = new Map([...this.plan.notations.values()].map((notation) => [notation, true]));
    const isCredible = (notation: Notation): boolean => {
      if (notation.changesValues && !credible.has(notation))
        credible.set(
          notation,
          countHeaders(concatBytes(rows.flatMap((row) => bytesOf(row, notation) ?? []))) > 0,
        );
      return credible.get(notation) ?? true;
    };
    const offerNotation = (some: ReadonlyArray<Shape>, notation: Notation, rule: Rule): void => {
      if ((best.faults === 0 && needsFaults(rule)) || trials >= MOST_TRIALS) return;
      const changes = some
        .filter((shape) => shape.allows(notation, now(shape), this.plan.offsetsCount))
        .map(({ key }) => [key, notation] as const);
      if (changes.length > 0 && isCredible(notation))
        offer({ notations: new Map([...this.plan.notations, ...changes]) }, rule);
    };

    // A text of nothing but digits is first taken at its word.
    if (rows.every(isPlain))
      offer(
        { notations: new Map([...this.plan.notations, ...shapes.map(({ key }) => [key, WHOLE] as const)]) },
        hasColumns(rows.find((row) => row.run)) ? "scores higher" : "ties",
      );
    if (best.hasPackets) offer({ hasPackets: true }, "ties");
    const likely = this.plan.sources === "marks" ? likelySources(rows, this.plan)[0] : undefined;
    if (likely) offer({ sources: likely }, "ties");
    if (!this.plan.offsetsCount && rows.some((row) => row.repeat))
      for (const offsetRadix of [8, 10]) offer({ offsetRadix });
    // All shapes at once first, since a frame may lie across several. Remarks that added nothing then go back.
    const remarks = shapes.filter((shape) => now(shape) === REMARK);
    for (const notation of NOTATIONS) offerNotation(shapes, notation, "mends faults");
    for (const shape of remarks) if (now(shape) !== REMARK) offerNotation([shape], REMARK, "ties");
    // Only now, since to take a log's word for CRCs that it does show would hide damage.
    if (best.withoutCrc.size > 0) offer({ withoutCrc: best.withoutCrc });
    if (this.provenBytes <= FEW_BYTES)
      for (const sources of ["marks on rows", "names", "none"] as const) offer({ sources });
    for (const shape of best.faults === 0 ? [] : shapes)
      for (const notation of [...NOTATIONS, REMARK]) {
        // A column that several whole frames can do without is no part of them.
        const isSystematic =
          shape.rows.length >= 3 &&
          best.faults > 0 &&
          shape.bytes(notation).length < shape.bytes(now(shape)).length &&
          shape.rows.every((row) => beginsLikeFrame(bytesOf(row, notation) ?? NO_BYTES));
        // Nor is it chance if a string, taken as it stands, gives a damaged frame its true length.
        offerNotation(
          [shape],
          notation,
          isSystematic || notation === QUOTED ? "ties with fewer faults" : "mends faults",
        );
      }
    this.provenBytes += best.score;
  }
}
