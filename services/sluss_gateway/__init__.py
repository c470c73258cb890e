"""The parties' way in and out: HTTP, the clock and the web console."""
