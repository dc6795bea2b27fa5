"""Flags that several subcommands share, and the files that they name."""
