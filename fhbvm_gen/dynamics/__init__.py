"""Studies of a model's behaviour, each made of many solves."""
