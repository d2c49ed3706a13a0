"""What moves a vehicle: a simulated driver, or a real one behind telematics."""
