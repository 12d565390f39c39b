"""Sweeps: a grid of runs that scales out and resumes."""
