"""What a ship may hit or foul, and how soon."""
