"""The concrete planning problem in the general form of the paper's Definition 3.1."""
