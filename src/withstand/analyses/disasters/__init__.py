"""What hazards do in a mean year, for `annual_loss` and `reliability`. Times are in hours."""
