"""The `wakewatch` command: one module for each subcommand."""
