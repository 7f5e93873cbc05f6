import { type Finding, located } from "../../base/failure.ts";
import { asFields, asList } from "../../base/fields.ts";
import type { Verdict } from "../../features/elements/validate.ts";
import { printable, styled } from "../output.ts";
import { withSession } from "../session.ts";

export const validate = withSession(async (session, { args: [path], flag, option }) => {
  const { fixed } = flag("fix") ? await session.call("fix_files", { path, element_type: option("type") }) : {};
  const data = await session.call("validate_portfolio", { path, element_type: option("type"), strict: flag("strict") });
  const files = asList(data.files).map((file) => asFields(file) as Verdict);
  const lines = (file: Verdict, label: string, findings: Finding[]): string[] =>
    findings.map(({ line, message }) =>
      located(printable(file.path), { line, message: `${label}: ${printable(message)}` }),
    );
  session.report({ ...data, fixed }, () =>
    [
      ...asList(fixed).map((file) => `${printable(file)}: fixed`),
      ...files.flatMap((file) => [
        ...lines(file, styled("red", "error"), file.errors),
        ...lines(file, styled("yellow", "warning"), file.warnings),
        ...lines(file, styled("dim", "note"), file.suggestions),
      ]),
      `${data.checked} checked, ${data.invalid} not valid.`,
    ].join("\n"),
  );
  return data.valid ? 0 : 1;
});
