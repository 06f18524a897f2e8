"""What a user works on and what is being done to it. No browser is needed to drive it."""
