#!/usr/bin/env node
// npm links a command before the build has run, so the command itself is not built.
await import('../dist/cli/main.js');
