"""The tabs and the table that show results."""
