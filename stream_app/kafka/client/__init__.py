"""All that touches private parts of Faust or aiokafka, or the wire format. Review it when either pin moves.

Start at `transactions` and `fetcher`, which are how a worker writes and reads. Only `kafka.sessions` lies
outside, because `Cluster` needs it.
"""
