"""The experiment of Mokrý, Balušík and Rajmic, "Janssen 2.0", on any clips, masks and methods."""
