"""The laws of losses, a file for each."""
