metadata:
  name: preferences
  description: How you like to work and be answered; set autoLoad to true to have it in every conversation
  tags: [personal]
  when_to_use:
    - Remember how I like my answers
    - I keep repeating the same instructions
    - Always reply in this tone and style
    - What do you know about me?
    - Save my likes and dislikes
  autoLoad: false
instructions: >-
  Add an entry when the person states a lasting preference, in their own words. Do not infer one from a single
  request. When a preference changes, correct the old entry rather than adding its opposite.
entries: []
