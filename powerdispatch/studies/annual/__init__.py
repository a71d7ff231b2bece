"""What the reservoir and plan studies are made of."""
