//! Every interleaving of waking, parking and shutting down.
