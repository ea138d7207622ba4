"""From tracks to departures, by what leaving means in each view."""
