"""Jobs, schedules, the checker, planners and the conductor."""
