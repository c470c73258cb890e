"""The DSOs' market: needs, day-ahead and intraday auctions, contracts and forwarding."""
