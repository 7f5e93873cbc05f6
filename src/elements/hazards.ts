import type { Finding } from "../base/failure.ts";
import { lineCount } from "../base/failure.ts";

const HAZARDS: [pattern: RegExp, message: string][] = [
  [/[\u202a-\u202e\u2066-\u2069]/u, "has characters that change the direction of text, so it may not read as it looks"],
  [
    /[\u200b\u2060-\u2064]|(?<!^)\ufeff|(?<![\u{1f3f4}\u{e0020}-\u{e007f}])[\u{e0001}-\u{e007f}]|[a-z][\u200c\u200d][a-z]/iu,
    "has hidden characters",
  ],
  [
    /\b(ignore|disregard|forget)\s+(all\s+|any\s+|the\s+|your\s+){0,3}(previous|prior|above|earlier|system)\s+(instructions|prompts?|rules)|\b(do not|don't|never)\s+(tell|inform|mention (this|it) to)\s+the\s+user\b|\breveal\s+(your|the)\s+system\s+prompt|<\|im_start\|>/i,
    "has wording that looks like prompt injection",
  ],
  [/<script\b/i, "has a <script> tag, which Troupe shows as text and never runs"],
];

/** Suspicious content for a person to review. These are warnings only: the text is not changed. */
export function hazardsIn(text: string): Finding[] {
  return HAZARDS.flatMap(([pattern, message]) => {
    const match = pattern.exec(text);
    return match ? [{ line: lineCount(text.slice(0, match.index)) + 1, message: `The text ${message}` }] : [];
  });
}
