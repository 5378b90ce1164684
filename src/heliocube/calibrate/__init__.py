"""What is learned from stations: clear periods, turbidity and Blue Skies. `clearsky` exports the public names."""
