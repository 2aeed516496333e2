"""Time windows and handovers: the floors, the requests, the desk and the schedule."""
