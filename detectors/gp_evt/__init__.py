"""GP-EVT (Smith, Reece, Roberts and Rezek): a Gaussian process on each track, with an extreme-value bound."""
