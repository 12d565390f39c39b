"""The equilibrium check: what each agent has at the standing bids, and what it could gain."""
