"""What all sampling engines share: keyed draws, blocks of replications, and their tallies."""
