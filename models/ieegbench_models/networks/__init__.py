"""What all torch methods share: a base class, the training loop and a few layers."""
