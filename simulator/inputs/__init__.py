"""Reading what users bring: files, tables, networks and scenarios."""
