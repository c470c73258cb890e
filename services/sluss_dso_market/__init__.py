"""The DSOs' market: needs, auctions, contracts and forwarding."""
