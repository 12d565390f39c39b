"""When a run ends, and the verdict on it."""
