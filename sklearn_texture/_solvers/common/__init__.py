"""What solvers of any job use."""
