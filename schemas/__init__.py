"""What crosses a boundary: reports, alerts, vessel status and settings."""
