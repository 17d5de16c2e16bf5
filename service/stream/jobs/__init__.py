"""What each stage does with a batch of its partition: step 2 of the commit protocol."""
