"""The lighting protocols: from UDP packets to whole frames on a board."""
