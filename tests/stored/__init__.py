"""A model file and a service's state for each stored format. Every later release must open them."""
