"""From statistics to alerts: calibration, persistence, severity, episodes and wording."""
