"""Work on recorded traffic: scan, train and evaluate."""
