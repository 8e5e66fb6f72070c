"""Dynamic quantile functions, after Chen, Peters, Gerlach and Sisson."""
