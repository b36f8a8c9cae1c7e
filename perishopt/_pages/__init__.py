"""The frame and the charts that all pages share."""
