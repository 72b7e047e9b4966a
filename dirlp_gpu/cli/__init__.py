"""The `dirlp` command: argument parsing and display only. Heavy imports wait until a command runs."""
