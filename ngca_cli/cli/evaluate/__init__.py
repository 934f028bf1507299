"""The subcommands of `ngca evaluate`, and what they share."""
