"""What has been learned of the water: lanes, stopping places and reception."""
