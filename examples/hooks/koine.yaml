# Ask fake:echo to repeat an e-mail address, and see what it was given.
hooks:
  - module: ./redact.mjs
