import { denied, invalidInput, tooLarge } from "../../base/failure.ts";
import { plural } from "../../elements/element.ts";
import { decode } from "../../elements/format/encoding.ts";
import { memoryRules } from "../../elements/memory/memory.ts";
import type { Call } from "../../pipeline/call.ts";
import { asking, operation, planned, withoutEffect } from "../../pipeline/operation.ts";
import { dryRun, elementName, typeFilter } from "../../pipeline/parameters.ts";
import type { Stored } from "../../portfolio/portfolio.ts";
import { fenceFor } from "../packages/index.ts";
import { refuseSecrets, signedInGitHub, staysLocal } from "../sync/index.ts";

const ISSUE_LENGTH = 65_000;
const LABELS = ["element-submission", "collection-repo", "contribution", "pending-review"];

export const submitCollectionContent = operation({
  name: "submit_collection_content",
  endpoint: "create",
  safety: { permission: "once", writes: true, localOnly: true, equivalents: ["export_element", "get_element"] },
  category: "Community Collection",
  description: "Offer an element to the collection, as a public GitHub issue. The person is shown all of it first.",
  params: {
    content: elementName.optional().describe("The element's name"),
    element_name: elementName.optional(),
    element_type: typeFilter,
    dry_run: dryRun,
  },
  example: { content: "code-review", dry_run: true },
  async prepare(_params, call) {
    const github = await signedInGitHub(call);
    return { github, user: await github.login() };
  },
  handle({ content, element_name = content, element_type, dry_run }, call, { github, user }) {
    if (!element_name) throw invalidInput("Say which element to submit.", 'Example: {"content":"code-review"}');
    const stored = call.find({ element_name, element_type });
    const { type, name, description } = stored.element;
    const text = decode(stored.bytes).text;
    refuseUnfit(call, stored, text);
    const fence = fenceFor(text);
    const body = [
      `Name: ${name}`,
      `Author: @${user}`,
      `Type: ${plural(type)}`,
      `Description: ${description}`,
      "### Element Content",
      `${fence}yaml\n${text.trimEnd()}\n${fence}`,
    ].join("\n\n");
    const issue = { title: `[${plural(type)}] Add ${name} by @${user}`, body, labels: [...LABELS, plural(type)] };
    const repository = call.settings.get("collection.repository");
    if (dry_run) return withoutEffect("Show the submission", { repository, ...issue, dry_run });
    return planned({
      summary: `Publish the ${type} "${name}" as an issue on ${repository}`,
      questions: asking("loosening", "Everything below becomes public, under your GitHub name."),
      preview: `${issue.title}\n\n${body}`,
      previewsAll: true,
      finish: () => ({}),
      deliver: async () => ({ repository, ...(await github.openIssue(repository, user, issue)) }),
    });
  },
});

function refuseUnfit({ portfolio }: Call, { element, path, bytes }: Stored, text: string): void {
  const isPrivate =
    element.type === "memory" &&
    (memoryRules(element).privacy !== "public" ||
      element.entries.some(({ privacyLevel = "public" }) => privacyLevel !== "public"));
  if (staysLocal(element) || isPrivate)
    throw denied(
      `"${element.name}" is marked local-only, private or sensitive.`,
      "Only the person should change that mark.",
    );
  if (text.length > ISSUE_LENGTH || portfolio.folders.bundledFiles(path).length)
    throw tooLarge(
      `A submission is one file of at most ${ISSUE_LENGTH} characters.`,
      "Publish it in a repository instead; others can use troupe import.",
    );
  refuseSecrets([{ path, after: bytes }]);
}
