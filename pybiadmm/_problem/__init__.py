"""The problem as the caller stated it: the table, the weights, and the further terms."""
