"""Users' tables and time series: reading them, and forecasting from them."""
