"""The calendars that a series may follow, and telling which it does."""
