"""What a ship did while it was silent: the Ornstein-Uhlenbeck test, and the search for an ordinary explanation."""
