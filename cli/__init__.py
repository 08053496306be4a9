"""The `loopshop` command: one module for each subcommand."""
