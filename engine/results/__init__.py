"""What a plan amounts to: its summary, its verdict, map layers and the paper's figures."""
