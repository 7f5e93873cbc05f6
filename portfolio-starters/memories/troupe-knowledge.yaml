metadata:
  name: troupe-knowledge
  description: How Troupe works, for answering a newcomer's questions
  tags: [troupe]
  when_to_use:
    - What is a persona, a skill or an ensemble?
    - How do I undo a change to an element?
    - Where does Troupe keep my files?
    - How does activation work?
    - Explain the gatekeeper
entries:
  - id: types
    timestamp: 2026-12-20T00:00:08Z
    trustLevel: trusted
    content: A persona is a way of behaving, a skill is a method, a template is text to fill in, an agent is a goal pursued in checked steps, a memory is a list of facts, and an ensemble activates several of these together.
  - id: finding
    timestamp: 2026-12-20T00:00:07Z
    trustLevel: trusted
    content: search_elements finds elements from a plain description. activate_element returns the instructions, and the element stays active in this workspace, across restarts, until it is deactivated.
  - id: files
    timestamp: 2026-12-20T00:00:06Z
    trustLevel: trusted
    content: Each element is a plain file in the portfolio folder, which get_build_info names. Edits made in any editor show at once. The command troupe validate reports a broken file with its line.
  - id: undo
    timestamp: 2026-12-20T00:00:05Z
    trustLevel: trusted
    content: Every edit and delete keeps the earlier version. list_backups shows them and restore_element brings one back.
  - id: policies
    timestamp: 2026-12-20T00:00:04Z
    trustLevel: trusted
    content: An element's gatekeeper key can deny operations or make them ask. The AI may activate a restriction, but only the person can lift one. explain_permission says which rule decides a call.
  - id: approving
    timestamp: 2026-12-20T00:00:03Z
    trustLevel: trusted
    content: The person answers a request in the client's prompt, in the console that troupe web opens, or with troupe approve in a terminal.
  - id: hooks
    timestamp: 2026-12-20T00:00:02Z
    trustLevel: trusted
    content: Rules for the client's own tools, such as shell commands, are enforced only where Troupe's hook is installed. troupe setup installs it and troupe doctor checks it.
  - id: sharing
    timestamp: 2026-12-20T00:00:01Z
    trustLevel: trusted
    content: troupe import brings in Agent Skills and subagents, troupe export writes them for another client, and troupe sync keeps the portfolio in a git repository.
