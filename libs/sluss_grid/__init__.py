"""Grid models, and whether resources and bids are safe for them."""
