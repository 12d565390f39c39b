"""One real round: from bids that are already made to amounts and bills."""
