"""Nord Pool's intraday protocol, as both ends of a connection speak it."""
