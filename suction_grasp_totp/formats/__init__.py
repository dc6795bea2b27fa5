"""Text, YAML and tables, however they were saved. Knows no robot and no cup."""
