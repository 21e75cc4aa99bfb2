"""What callers are promised beside the models: media types, problem documents and examples."""
