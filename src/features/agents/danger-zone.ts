import { analyseShell } from "../../gatekeeper/shell/analyse.ts";
import { shellRisk } from "../../gatekeeper/shell/risk.ts";

const IN_WORDS: [RegExp, string][] = [
  [/\b(drop\s+(the\s+)?(\w+\s+)?(table|database|schema)|truncate\s+table)\b/i, "it drops a table or database"],
  [/\bdelete\s+from\s+[\w."`]+\s*(;|$|["'`]|where\s+(1\s*=\s*1|true)\b)/im, "it deletes every row of a table"],
  [
    /\b(delete|wipe|erase|destroy)\s+(all\s+(the\s+|of the\s+)?(\w+\s+)?(files|data|records|users|backups)|the\s+(\w+\s+)?(database|disk|backups))\b/i,
    "it destroys data",
  ],
  [/\bcurl\b[^\n]{0,200}(-X\s*|--request\s+)DELETE\b/i, "it deletes something on another system"],
  [/(?<![\w.])(eval|exec)\s*\(\s*[^\s)]|\bchild_process\b|\bprocess\.exit\s*\(/, "it runs or stops code directly"],
];

/** Where a command may start in a sentence: words that are nothing but a program, or are followed by an option. */
const COMMAND_START =
  /(?<![\w./-])(?:(?:\/\w+)*\/)?(?:rm|sudo|doas|mkfs[.\w]*|wipefs|dropdb|terraform|kubectl|redis-cli|systemctl|pkill|killall|chmod|chown|xargs|git|docker|aws|curl|wget|echo|grep|rg|(?:ba|z)?sh|dd(?= \w+=)|find(?= [-./~])|(?:shred|kill|shutdown|reboot)(?= [-\d/]| now))\b/;

/** A sentence about reading or reporting, up to where it may turn to doing something. */
const MENTION =
  /(?<=^|[.!?] |\n)(?:I )?(?:read|search|grep|found|find (?:where|out|why|every|all|uses)|look|review|inspect|audit|note|report|explain|flag|check(?:ed)? (?:whether|if|for|where|why))(?:e?d|ing)?\b.*?(?=[.!?] |[;,&|]|\$\(| (?:and|then|by|using|via|after|before|while|to) |$)/gim;

/** What makes an agent's step, given in words or as a command, destructive. Quoted text that is only searched for or printed is not. */
export function dangerIn(report: string): string | undefined {
  const text = report.replace(MENTION, (words) =>
    /\b(ran|run|running|execut\w+)\b|>|\s-\w*(delete|exec)/i.test(words) ? words : "",
  );
  const clauses = text.split(/`|\n|[.,!?](?<![ ./]\.) +(?=[A-Za-z])| (?:and )?then /);
  for (const clause of clauses) {
    const start = clause.search(COMMAND_START);
    const risk = start < 0 ? undefined : shellRisk(analyseShell(clause.slice(start).replace(/(?<=\w)'(?=\w)/g, "")));
    if (risk?.dangerZone) return `${risk.reason} (${clause.slice(start).trim().slice(0, 120)})`;
  }
  return IN_WORDS.find(([pattern]) => pattern.test(text))?.[1];
}
