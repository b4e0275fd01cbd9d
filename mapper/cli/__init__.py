"""The `seedmap` command: a thin module per subcommand."""
