"""Clears one day of a case: the day-ahead market, then the stages of each scheme."""
