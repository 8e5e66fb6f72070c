"""Files and calendars in, canonical ticks and sessions out."""
