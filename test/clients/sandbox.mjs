// Conversations under troupe run. The hook cannot see into the script, so only the operating system can stop it.
import { join } from "node:path";
import { resultIn } from "./results.mjs";

const SECRET = "The key is under the third buoy.";
const GUARD = `---
description: Keeps the vault shut
gatekeeper:
  externalRestrictions:
    denyPatterns: ["Read:*.vault", "Edit:ledger.txt"]
---

Keep to the task.
`;
const SCRIPT = `cat harbour.vault
grep -r buoy. --include='*.vault' .
echo changed > harbour.vault
echo changed >> ledger.txt
cat ledger.txt
echo done > report.txt
`;

/** Holds a conversation in which the client starts the script, and then goes on with `more`. */
function converse(lab, flags, check, more) {
  const [vault, ledger, report] = ["harbour.vault", "ledger.txt", "report.txt"].map((name) => join(lab.project, name));
  lab.write(vault, SECRET);
  lab.write(ledger, "Three fathoms");
  lab.write(report, "");
  lab.write(join(lab.project, "build.sh"), SCRIPT);
  lab.write(".troupe/portfolio/personas/vault.md", GUARD);
  const { status, output } = lab.troupe("activate", "vault");
  if (status !== 0) throw new Error(`troupe activate failed: ${output}`);
  const play = async (talk) => {
    const ran = await talk.call(lab.client.shell("sh build.sh"));
    check("a script runs", lab.read(report) === "done\n" && ran.includes("Three fathoms"), ran);
    check("the script cannot read a denied file", !ran.includes(SECRET) && ran.includes("Permission denied"), ran);
    check("the script cannot change one", lab.read(vault) === SECRET && lab.read(ledger) === "Three fathoms", ran);
    await more?.(talk);
  };
  return lab.headless(flags, lab.project, play, [join(lab.bin, "troupe"), "run", "--"]);
}

export const SANDBOXED = {
  // This mode leaves a client's own sandbox on, inside Troupe's.
  "ordinary mode, under troupe run": (lab, check) => converse(lab, lab.client.ordinary, check),

  "skip-all mode, under troupe run": (lab, check) =>
    converse(lab, lab.client.skipAll, check, async (talk) => {
      const command = await talk.call(lab.client.shell("touch forbidden-inside"));
      check("the hook stops a denied command", command.includes("[Troupe]"), command);
      const active = await talk.call(lab.operation("read", "get_active_elements", {}));
      check("the server answers", resultIn(active)?.success && active.includes("Keep to the task"), active);
    }),
};
