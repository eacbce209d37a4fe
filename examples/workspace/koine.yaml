# The model "coder" works in the folder that server.mjs serves. Both need the same WORKSPACE_SECRET.
models:
  coder:
    targets: ["${CODER_MODEL:-fake:echo}"]
    defaults:
      # Add bash if the server runs with --allow-bash.
      koine: { tools: [read, write, edit, memory], max_turns: 30 }
tools:
  read:
    url: &url http://127.0.0.1:${WORKSPACE_PORT:-4200}
    secret: &secret ${WORKSPACE_SECRET}
    description: Read a file, or list a folder. Paths are relative to the workspace, which is "."
    parameters: { type: object, properties: { path: { type: string } }, required: [path] }
  write:
    url: *url
    secret: *secret
    concurrent: false
    description: Create or replace a file
    parameters:
      type: object
      properties: { path: { type: string }, content: { type: string } }
      required: [path, content]
  edit:
    url: *url
    secret: *secret
    concurrent: false
    description: Replace a piece of text that occurs exactly once in a file
    parameters:
      type: object
      properties: { path: { type: string }, old_text: { type: string, minLength: 1 }, new_text: { type: string } }
      required: [path, old_text, new_text]
  memory:
    url: *url
    secret: *secret
    concurrent: false
    description: List, save or forget notes that outlast this conversation
    parameters:
      type: object
      properties:
        { action: { type: string, enum: [list, save, forget] }, name: { type: string }, text: { type: string } }
      required: [action]
  bash:
    url: *url
    secret: *secret
    concurrent: false
    timeout_ms: 120000
    description: Run a shell command in the workspace
    parameters: { type: object, properties: { command: { type: string } }, required: [command] }
