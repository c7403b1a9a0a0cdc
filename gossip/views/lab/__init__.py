"""`gossip demo`: the live lab, the lessons and the server that offers them."""
