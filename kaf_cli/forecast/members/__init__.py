"""What a blend can hold: anything that observes a value, learns, and forecasts."""
