"""The window. It draws what `escengine` computes, and has no public API."""
