"""The motion study: a moving hand against a still one."""
