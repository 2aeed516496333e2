"""The three levels of control: what an action means, and what a robot observes."""
