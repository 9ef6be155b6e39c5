"""The page on which a fit is explored."""
