"""What operators see. It runs in their process, never in the guard's."""
