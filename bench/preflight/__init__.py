"""`capbench check`: what can be learned about a bench before months are staked on it."""
