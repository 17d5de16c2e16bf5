"""Pattern of life (Lane and Copsey): a mixture of track segments, its rhythms, and bulk activity."""
