import { foldKey } from "../../base/fields.ts";

export const TEXT_KEYS = ["name", "description", "version", "author", "category", "instructions", "license"];
export const LIST_KEYS = ["tags", "triggers", "keywords", "languages", "domains", "prerequisites", "includes"];
export const DATE_KEYS = ["created", "modified", "updated", "created_date"];

const OTHER_KEYS = `type body format_version unique_id gatekeeper metadata local_only complexity parameters examples
  variables output_format goal activates tools systemPrompt autonomy resilience riskTolerance maxAutonomousSteps
  elements activationStrategy conflictResolution contextSharing allowNested maxNestingDepth resourceLimits context
  entries retentionDays retention_policy maxEntries privacyLevel storageBackend searchable encryptionEnabled autoLoad
  priority memoryType model color skills hooks allowed-tools disallowedTools argument-hint compatibility permissionMode
  maxTurns mcpServers handoffs target user-invocable disable-model-invocation when_to_use`.split(/\s+/);

const USUAL = new Map([...TEXT_KEYS, ...LIST_KEYS, ...DATE_KEYS, ...OTHER_KEYS].map((key) => [foldKey(key), key]));

/** The usual spelling of a key that Troupe or a neighbouring format knows. */
export function usualKey(key: string): string | undefined {
  return USUAL.get(foldKey(key));
}
