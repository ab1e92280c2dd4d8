"""Each paper's tables and figures. Nothing general imports them."""
