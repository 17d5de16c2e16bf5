"""The vessel stage and the area stage: all the detectors, and the state that they keep."""
