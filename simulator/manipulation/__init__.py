"""What a Nash equilibrium does not rule out: cartels, and one agent under several names."""
