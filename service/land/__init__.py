"""The world's land, for drawing only. No detector sees it."""
