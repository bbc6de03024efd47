"""Log readers, replay, simulated robots, reports and the demo."""
