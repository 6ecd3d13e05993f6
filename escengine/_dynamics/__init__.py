"""How a process turns into signals. Nothing here knows a model by name."""
