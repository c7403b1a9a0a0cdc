"""One run: its parts put together, how it is observed and judged, its result and saved form."""
