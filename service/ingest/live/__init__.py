"""Sources on the network. Each gives lists of pieces of text, and leaves reading them to the router."""
