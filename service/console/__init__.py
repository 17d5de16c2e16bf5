"""The operator's console: static files, and the routes that serve them."""
