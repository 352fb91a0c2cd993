"""The `loomd` command."""
