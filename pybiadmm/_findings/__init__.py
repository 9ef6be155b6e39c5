"""What a fit says about its table: markers, support, metadata and new samples."""
