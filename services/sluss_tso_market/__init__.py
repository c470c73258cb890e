"""The TSO's market: mFRR and congestion books, merit orders and activation."""
