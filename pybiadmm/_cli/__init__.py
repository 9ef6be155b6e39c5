"""The biadmm command."""
