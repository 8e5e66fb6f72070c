-- One row for each day: the return of every bar.
select day, list_transform(path[2:], lambda price, slot: price - path[slot]) as returns from day_paths
