"""The parts that the Gymnasium and PettingZoo interfaces share."""
