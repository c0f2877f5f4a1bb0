"""What wearcast reads and writes: messages, configuration and stored state. Internal, like all but `wearcast`.

Start at `fields` for messages, `config` for the configuration, and `state` for the state topic.
"""
