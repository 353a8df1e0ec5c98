"""What the Gymnasium and PettingZoo classes share, and the classes of the network."""
