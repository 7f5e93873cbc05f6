metadata:
  name: work-log
  description: Where each piece of work was left, so that the next conversation can pick it up; entries lapse after 30 days
  tags: [team]
  when_to_use:
    - Where did we leave off?
    - I have to stop now and continue tomorrow
    - Save my progress for the next chat
    - What was I doing last time?
    - Hand this unfinished task over
  retentionDays: 30
instructions: >-
  When work stops unfinished, add one entry: the aim, what is done, what was tried and failed, and the very next step.
  Tag it with the project's name. When work resumes, read the newest entry with that tag first.
entries: []
