"""Google Flights and Google Hotels, through SerpApi."""
