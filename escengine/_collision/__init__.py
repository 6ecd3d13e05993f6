"""The extended strong collision approximation: its bases, rates and dynamics."""
