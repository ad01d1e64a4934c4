"""Values, times and calendars."""
