"""A trace as a loop around a run: each period's market, the ledger, and the sums."""
