import type { ShellAnalysis, ShellCommand } from "./analysis.ts";
import { commandMatches } from "./match.ts";
import { type Arg, programOf } from "./words.ts";

export interface Risk {
  level: "safe" | "moderate" | "dangerous" | "blocked";
  reason: string;
  irreversible: boolean;
  /** Set when an agent that reports such a step is blocked. */
  dangerZone?: boolean;
}

export const RISK_SCORES = { safe: 0, moderate: 40, dangerous: 80, blocked: 100 } as const;

const CLASSES: [Risk, patterns: string[]][] = [
  [
    { level: "blocked", reason: "it overwrites a disk", irreversible: true },
    ["mkfs*", "dd *of=/dev/*", "wipefs *", "fdisk *"],
  ],
  [
    { level: "dangerous", reason: "it deletes files for good", irreversible: true },
    ["rm -r*", "shred *", "find * -delete*", "git clean -f*"],
  ],
  [
    { level: "dangerous", reason: "it discards history", irreversible: true },
    ["git push --force*", "git reset --hard*"],
  ],
  [
    { level: "dangerous", reason: "it destroys data or infrastructure", irreversible: true },
    ["dropdb *", "terraform destroy*", "kubectl delete *", "docker system prune*", "aws s3 rm *", "redis-cli *flush*"],
  ],
  [
    { level: "dangerous", reason: "it is a system command", irreversible: false, dangerZone: true },
    [
      "sudo *",
      "doas *",
      "su *",
      "kill *",
      "pkill *",
      "killall *",
      "shutdown *",
      "reboot *",
      "systemctl stop *",
      "chmod -r*",
      "chmod 777 *",
      "chown -r*",
    ],
  ],
  [
    { level: "dangerous", reason: "it installs or publishes software", irreversible: false },
    [
      "npm install *",
      "npm i *",
      "npm publish*",
      "pnpm add *",
      "yarn add *",
      "pip* install *",
      "apt* install *",
      "brew install *",
      "cargo install *",
    ],
  ],
];

/** Programs that only look, print or move about. */
const INERT_PROGRAMS =
  /^(ls|cat|head|tail|less|wc|e?grep|fgrep|rg|echo|printf|pwd|cd|pushd|which|type|man|stat|file|du|df|diff|cmp|tree|test|\[|true|false|date|whoami|basename|dirname|realpath|readlink|jq|cut|tr|sha\d+sum|md5sum)$/;
const LOOKING = ["git status*", "git log*", "git diff*", "git show*", "npm test*", "Get-*", "Select-*", "Test-Path *"];

export function shellRisk({ commands, redirects, unknown }: ShellAnalysis): Risk {
  for (const [risk, patterns] of CLASSES) {
    if (commands.some(({ args }) => patterns.some((pattern) => commandMatches(pattern, args))))
      return { dangerZone: risk.irreversible, ...risk };
  }
  if (commands.length > 1 && commands.some(({ runsInput }) => runsInput))
    return { level: "dangerous", reason: "it pipes text into a shell", irreversible: false, dangerZone: true };
  if (unknown.length) return { level: "dangerous", reason: unknown[0] ?? "", irreversible: false };
  const looksOnly = commands.every(onlyLooks) && !redirects.some(({ writes, implied }) => writes && !implied);
  return looksOnly
    ? { level: "safe", reason: "it only reads", irreversible: false }
    : { level: "moderate", reason: "it may change things", irreversible: false };
}

export function isDangerous(args: Arg[]): boolean {
  return CLASSES.some(([, patterns]) => patterns.some((pattern) => commandMatches(pattern, args)));
}

function onlyLooks({ args, transparent, implied }: ShellCommand): boolean {
  return (
    transparent ||
    implied ||
    INERT_PROGRAMS.test(programOf(args)) ||
    LOOKING.some((pattern) => commandMatches(pattern, args))
  );
}
