"""The files that loomd reads and writes."""
