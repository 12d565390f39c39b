"""Allocation where an agent has several ways to get its amount: slots, kinds of machine, paths."""
