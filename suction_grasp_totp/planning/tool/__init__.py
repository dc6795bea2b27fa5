"""Place a job's limits on the tool, and measure the tool in the answer."""
