"""What a detector is, the list of them, compiling, geodesy, and the form of what is learned."""
