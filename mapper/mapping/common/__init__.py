"""What short and long reads share: a query's state, its seeds and its candidates."""
