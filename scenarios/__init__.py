"""Built-in studies. Run one as `bidshare run NAME` or `python -m bidshare.scenarios.NAME`."""
