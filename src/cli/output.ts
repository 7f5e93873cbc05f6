import { styleText } from "node:util";

type Style = "bold" | "dim" | "red" | "green" | "yellow";

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function warn(text: string): void {
  process.stderr.write(`${text}\n`);
}

/** One line that rewrites itself, on a terminal only. An empty message clears it. */
export function showProgress(message: string, done = 0, total = 0): void {
  if (!process.stderr.isTTY) return;
  const bar = total ? `[${"#".repeat(Math.round((20 * done) / total)).padEnd(20)}] ` : "";
  process.stderr.write(`\r\u001b[K${`${bar}${printable(message)}`.slice(0, (process.stderr.columns || 80) - 1)}`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, undefined, process.stdout.isTTY ? 2 : undefined));
}

export function styled(style: Style, text: string): string {
  return process.stdout.isTTY && !process.env.NO_COLOR ? styleText(style, text) : text;
}

/** Text from a file must not be able to move the cursor or recolour the terminal. */
export function printable(text: unknown): string {
  return String(text ?? "").replace(/[^\P{Cc}\n\t]/gu, (letter) => (letter === "\r" ? "" : "\ufffd"));
}

/** Aligned columns. On a terminal the last one is cut to fit. */
export function columns(rows: unknown[][]): string {
  const cells = rows.map((row) => row.map((cell) => printable(cell).replace(/\s*[\n\t]\s*/g, " ")));
  const widths: number[] = [];
  for (const row of cells) for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, cell.length);
  const room = (process.stdout.isTTY && process.stdout.columns) || Number.POSITIVE_INFINITY;
  return cells
    .map((row) =>
      row
        .map((cell, at) => cell.padEnd(widths[at] ?? 0))
        .join("  ")
        .trimEnd(),
    )
    .map((line) => (line.length > room ? `${line.slice(0, room - 1)}…` : line))
    .join("\n");
}
