"""Plots as image files and CSV."""
