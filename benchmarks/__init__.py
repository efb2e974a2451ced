"""amplnl's benchmark. `./run bench --help` lists its sections and options."""
