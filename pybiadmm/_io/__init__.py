"""From a file to a table. `read.py` is the way in, and `recognise.py` picks the reader."""
