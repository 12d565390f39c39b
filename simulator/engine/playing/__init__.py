"""The ways to play a round, and the size of its step."""
