"""What whole rounds say: the `Result`, its warnings, summary, figures and report."""
