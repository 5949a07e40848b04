"""Audio in, findings out: the features, the network, the reading of a mark, the scan and find similar."""
