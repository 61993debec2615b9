"""What users hold: the `Study`, its file, ask and tell, and knowing a study again."""
