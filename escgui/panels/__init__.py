"""The controls that edit the study."""
