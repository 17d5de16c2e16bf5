"""The route EKF (Kullberg, Skog and Hendeby, 2021): a filter for each vessel, steered by a field that all share."""
