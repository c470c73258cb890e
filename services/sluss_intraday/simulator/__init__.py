"""An exchange to test against: a real order book behind Nord Pool's protocol."""
