"""What a plan gains over present prices, and how sure its fitted curves are."""
