"""Life-stress laws, and fits across stress levels. Start with `_accelerated`."""
