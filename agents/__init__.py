"""The bidders."""
