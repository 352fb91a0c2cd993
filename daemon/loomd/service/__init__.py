"""The running daemon: its loop, broker connection, journal, metrics and HTTP server."""
