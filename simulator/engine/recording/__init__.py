"""The measures of a round, the log of a run, and the tables of its result."""
