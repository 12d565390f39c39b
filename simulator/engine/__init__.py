"""One market, and how its rounds are played, checked, stopped and recorded."""
