"""Logins by tokens that expire: `renewal` keeps one valid, and `oauth` and `aws` each get a new one."""
