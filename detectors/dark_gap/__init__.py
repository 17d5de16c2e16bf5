"""What a ship did while it was silent: the Ornstein-Uhlenbeck test, about the ways it might ordinarily have taken."""
