"""The `heavyq` command, one subcommand a file."""
