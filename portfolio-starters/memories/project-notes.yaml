metadata:
  name: project-notes
  description: Facts about your projects that the code does not show, such as conventions, commands and traps
  tags: [engineering]
  when_to_use:
    - Remember this about the repo
    - What was the command to build or deploy?
    - Write down this gotcha for next time
    - What are our coding conventions?
    - You keep forgetting how this project works
instructions: >-
  When you learn something that would have saved time, add it with addEntry: one fact in each entry, tagged with the
  project's name. Leave out what the code already says, and never store a secret. Correct an entry that proves wrong.
entries: []
