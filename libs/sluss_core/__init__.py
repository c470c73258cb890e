"""The values and messages that every part of Sluss shares."""
