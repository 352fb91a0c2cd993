"""The state of the shop, and how each event changes it."""
