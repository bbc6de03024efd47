"""Subcommands of `cellguard`: arguments in, words out."""
