"""The live view of a run, on Mesa's SolaraViz. Only `page`, `sidebar` and `board` need Solara."""
