"""The study: its declarations, validation and file."""
