"""What the nautical chart says: depth, land, structures, cables and traffic lanes."""
