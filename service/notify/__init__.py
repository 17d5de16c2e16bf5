"""Notices by webhook, e-mail and chat. They come from the alert log, so that no receiver can hold up detection."""
