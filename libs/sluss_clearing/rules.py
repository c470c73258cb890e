"""The rules that an auction's input must follow."""
