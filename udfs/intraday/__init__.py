"""Risk during the day: from each five-minute mark to the next, an hour ahead, and to the close."""

STEP_MINUTES = 5
AHEAD = ("5m", "60m", "close")
