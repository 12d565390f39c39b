"""Demand over time, from a table in any of its three forms to `Periods`."""
