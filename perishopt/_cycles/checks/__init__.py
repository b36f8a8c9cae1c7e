"""Independent checks on an answer. They restate the maths on purpose, and use no solver of ours."""
