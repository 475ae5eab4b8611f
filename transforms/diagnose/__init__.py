"""What explains and questions a bank's headline: sensitivities, waterfall, reverse stress."""
