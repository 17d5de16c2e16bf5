"""Pattern of life: the paper's three experiments, and lanes removed from real traffic."""
