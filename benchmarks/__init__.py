"""Speed, memory and accuracy against their targets. Each ratio is to a peer timed in the same run."""
